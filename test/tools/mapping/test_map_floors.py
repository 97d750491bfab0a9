"""A log of several floors gives a map of each."""

from pathlib import Path

import numpy as np
import pytest
from support.command import summary_of
from support.plans import write_plan

from kdgp_core import InputError
from kdgp_tools.cli import main
from kdgp_tools.mapping import map_floors, map_log


@pytest.fixture(autouse=True)
def no_picture(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("kdgp_tools.runs.map_files.draw_scene", lambda path, _: path.touch())


def write_floors(*names, path="a.csv"):
    """Each floor is 10 dB weaker than the last."""
    rows = [
        f"{name},{x},{y},{-40 - 10 * index - x}"
        for index, name in enumerate(names)
        for x in range(1, 5)
        for y in (1, 3)
    ]
    Path(path).write_text("\n".join(["floor,x,y,rssi", *rows]), encoding="utf-8")


def test_each_floor_gets_its_folder_and_its_plan(tmp_path, capsys):
    write_floors("1.0", "2.0", "3.0")
    for floor, width in (1, 12), (2, 16):
        write_plan(tmp_path, np.pad(np.full((8, width - 2), 255), 1), f"plan{floor}.png")
    assert main(["map", "a.csv", "--floor-plan=plan{floor}.png", "--resolution=0.5"]) == 0
    said = capsys.readouterr()
    assert said.out.count("read 8 rows") == said.out.count("left out: nothing") == 3
    assert "no plan3.png" in said.err and "see out/floor_2/map.png" in said.out
    for floor, plan in (1, "plan1.png"), (2, "plan2.png"), (3, ""):
        folder = Path(f"out/floor_{floor}")
        assert Path(summary_of(folder)["parameters"]["floor_plan"]).name == plan
        levels = np.loadtxt(folder / "measurements.csv", delimiter=",", skiprows=1)[:, 4]
        assert levels.max() == -31 - 10 * floor
    assert summary_of(Path("out/floor_2"))["parameters"]["bounds"][2] == 8


def test_any_name_gets_a_folder_of_its_own_inside_out():
    names = ["../../up", "a/b", "a:b", "..", "Étage 1", "階" * 150]
    write_floors(*names)
    results = map_floors("a.csv", "out", grid_cells=5)
    assert sorted(results) == sorted(names)
    written = {summary_of(folder)["floor"] for folder in Path("out").glob("floor_*")}
    assert written == set(names) and sorted(map(str, Path().iterdir())) == ["a.csv", "out"]


def test_an_earlier_single_map_does_not_stay_above_the_floors():
    write_floors(1, 2)
    map_log("a.csv", "out", where=["floor=1"], grid_cells=5)
    with pytest.raises(InputError, match="no floor plan such as none1"):
        map_floors("a.csv", "out", floor_plan="none{floor}.png")
    assert Path("out/map.npz").exists()
    map_floors("a.csv", "out", grid_cells=5)
    assert sorted(path.name for path in Path("out").iterdir()) == ["floor_1", "floor_2", "map.html"]


@pytest.mark.parametrize("path", ["measurements.csv", "floor_2/measurements.csv"])
def test_the_log_is_never_replaced(path):
    Path("floor_2").mkdir()
    write_floors(1, 2, path=path)
    with pytest.raises(InputError, match="would replace"):
        map_floors(path, ".")
    assert Path(path).read_text().startswith("floor,") and not Path("floor_1/map.npz").exists()


def test_a_floor_is_tested_only_on_its_own_rows():
    write_floors(1, 2)
    write_floors(2, path="test.csv")
    low, high = (one.summary for one in map_floors("a.csv", test="test.csv").values())
    assert "test_rmse" not in low["errors"] and "no rows of this floor" in low["notes"][0]
    assert high["errors"]["test_rmse"] == pytest.approx(10, abs=0.5)
    Path("test.csv").write_text("x,y,rssi\n1,1,-50")
    with pytest.raises(InputError, match=r"which floor it tests.* --where floor=1"):
        map_floors("a.csv", test="test.csv")


def test_one_map_is_never_made_of_several_floors():
    write_floors(1, 2)
    with pytest.raises(InputError, match="--where floor="):
        map_log("a.csv")
    with pytest.raises(InputError, match="the plan's own name"):
        map_log("a.csv", where=["floor=1"], floor_plan="plan{floor}.png")
