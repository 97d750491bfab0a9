"""`kdgp map`, from a log to its files and its last lines."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.command import summary_of
from support.plans import load_as_map_server, write_plan

from kdgp_core.errors import InputError
from kdgp_survey import Survey, SurveyOptions, read_survey
from kdgp_tools.cli import main
from kdgp_tools.mapping import map_log
from kdgp_tools.mapping.validation import split

LOGS = Path(__file__).resolve().parents[2] / "survey" / "logs"
CASES = json.loads((LOGS / "cases.json").read_text())


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    """Pictures take most of the time, and have tests of their own."""
    monkeypatch.chdir(LOGS)
    monkeypatch.setattr("kdgp_tools.runs.map_files.draw_scene", lambda path, _: path.touch())


def mapped(folder, *arguments):
    assert main(["map", *map(str, arguments), "--set=grid_cells=40", "--out", str(folder)]) == 0
    return folder


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
@pytest.mark.slow
def test_each_kind_of_log_gives_its_map(tmp_path, case):
    mapped(tmp_path, case["file"], *case["options"])
    rows, summary = rows_of(tmp_path / "measurements.csv"), summary_of(tmp_path)
    x, y, values = np.array([[row[key] for row in rows] for key in ("x", "y", "value")], float)
    maps = np.load(tmp_path / "map.npz")
    assert len(rows) == summary["readings"] == case["readings"]
    assert summary["outliers"] == 0
    assert values.mean() == pytest.approx(case["mean"], abs=0.006)
    assert [np.ptp(x), np.ptp(y)] == pytest.approx(case["extent_m"], rel=0.01, abs=0.06)
    assert len(maps["means"]) == len({row.get("transmitter") for row in rows})
    assert len(maps["means"]) == case["transmitters"] and len(maps["mean"]) == 1
    assert case.get("unit") in (None, summary["parameters"]["unit"])
    assert (tmp_path / "map.tif").exists() == bool(summary["origin"])
    if case["transmitters"] == 1:
        slack = np.ptp(values) / 3
        assert values.min() - slack <= maps["mean"].min()
        assert maps["mean"].max() <= values.max() + slack


def test_it_says_what_it_read_what_it_left_out_and_how_good_the_map_is(tmp_path, capsys):
    errors = summary_of(mapped(tmp_path, "glitches.csv"))["errors"]
    read, left_out, quality, *_ = capsys.readouterr().out.splitlines()
    assert read.startswith("read 150 rows: 148 readings")
    assert left_out.count("1 with") == 2
    assert quality.startswith("on 20 stretches of the track")
    assert f"RMSE {errors['cv_rmse']:.3g} dB (the mean alone gives" in quality
    assert errors["cv_rmse"] < errors["cv_rmse_of_mean"]


@pytest.mark.slow
def test_a_track_is_not_flattered_by_its_own_next_rows(tmp_path):
    along = np.linspace(0, 100, 400)
    levels = -60 + 8 * np.sin(along * 2)  # smooth from row to row, and no guide to 3 m on
    rows = np.c_[along, 0 * along, levels]
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="x,y,rssi", comments="")
    result = map_log(tmp_path / "a.csv", length_scale=0.8, kernel="matern52", grid_cells=10)
    assert np.abs(result.estimate.predict(rows[:, :2])[0] - levels).max() < 1
    assert result.summary["errors"]["cv_rmse"] > 3
    assert result.summary["errors"]["cv_rmse_of_mean"] == pytest.approx(levels.std(), rel=0.03)


def test_a_grid_is_left_out_by_place_and_a_track_by_stretch():
    def split_of(positions, schedule=None):
        parts, kind = split(
            Survey(1.0 * positions, np.zeros((len(positions), 1)), schedule=schedule)
        )
        return kind, parts.tolist()

    kind, parts = split_of(np.argwhere(np.ones((8, 5))))
    assert (kind, sorted(parts)) == ("places", list(range(40)))
    two_walkers = np.argwhere(np.ones((40, 2)))  # also their steps and ids
    kind, parts = split_of(two_walkers * (1, 50), two_walkers)
    assert (kind, parts[:16]) == ("stretches", [0, 6] * 4 + [0, 7] * 3 + [1, 7])
    assert np.bincount(parts).min() == 6
    assert split_of(np.repeat(two_walkers[::2], 20, axis=0))[0] == "places"  # stops in a corridor
    there_and_back = np.c_[60 - np.abs(np.arange(240) % 120 - 60), np.arange(240) * 0.001]
    assert split_of(there_and_back)[0] == "stretches"


def test_predictions_have_a_row_for_each_transmitter_with_its_degrees(tmp_path):
    mapped(tmp_path, "drive.csv", "--value=RSRP", "--by=CellID", "--test=drive.csv")
    rows, logged = rows_of(tmp_path / "predictions.csv"), rows_of(LOGS / "drive.csv")
    assert list(rows[0]) == ["x", "y", "mean", "std", "transmitter", "lat", "lon"]
    assert [row["transmitter"] for row in rows[:2]] == list(
        np.load(tmp_path / "map.npz")["transmitters"]
    )
    places = {(float(row["Latitude"]), float(row["Longitude"])) for row in logged}
    assert {(float(row["lat"]), float(row["lon"])) for row in rows} == places
    assert len(rows) == 2 * len(places)


def test_silence_is_a_dead_zone_in_the_mask_and_the_site_spans_the_floor_plan(tmp_path):
    places = [(x, y) for x in range(0, 32, 2) for y in (1, 5)]
    lines = [f"{x},{y},{-45 - 2.5 * x if x < 20 else -200}\n" for x, y in places]
    (tmp_path / "a.csv").write_text("x,y,rssi\n" + "".join(lines))
    write_plan(tmp_path, np.pad(np.full((18, 78), 255), 1))
    plan = "--floor-plan", tmp_path / "plan.png", "--resolution", 0.5
    summary = summary_of(mapped(tmp_path / "out", tmp_path / "a.csv", "--missing=-200", *plan))
    assert (summary["readings"], summary["silences"], summary["looks"]) == (20, 12, 32)
    assert summary["parameters"]["bounds"][2:] == [40, 10]
    mask, cell, (left, bottom, _) = load_as_map_server(tmp_path / "out" / "coverage.yaml")
    near, far = (mask[int((3 - bottom) / cell), int((x - left) / cell)] for x in (1, 26))
    assert near <= 5 and far >= 95


def test_results_never_replace_the_image_of_a_floor_plan(tmp_path):
    plan = write_plan(tmp_path, np.full((200, 300), 255), "map.png")
    before = (tmp_path / "map.png").read_bytes()
    with pytest.raises(InputError, match="would replace"):
        map_log("paired.csv", tmp_path, floor_plan=plan)
    assert (tmp_path / "map.png").read_bytes() == before


def test_a_stray_argument_points_to_the_commands_own_help(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["map", "two_floors.csv", "--value", "WAP001", "WAP002"])
    line = "error: unrecognized arguments: WAP002; see `kdgp map --help`\n"
    assert capsys.readouterr().err == line


@pytest.mark.parametrize("spelt_out", [False, True])
def test_absent_transmitters_get_a_note_only_if_there_are_any(tmp_path, spelt_out):
    lines = (LOGS.parents[2] / "examples" / "office.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(n for n in lines if spelt_out or "silent" not in n))
    notes = read_survey(SurveyOptions(str(tmp_path / "a.csv"))).notes
    assert any("absent from a scan" in note for note in notes) != spelt_out


def test_a_value_may_begin_with_a_minus(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon,value\n-33.899,151.201,1\n-33.898,151.202,2")
    out = mapped(tmp_path / "out", tmp_path / "a.csv", "--origin", "-33.9,151.2")
    assert summary_of(out)["origin"] == [-33.9, 151.2]


def test_maps_too_big_for_memory_are_refused(tmp_path):
    rows = np.c_[[0, 9], [0, 9], np.full((2, 64), -60)]
    header = ",".join(["x", "y", *(f"AP{n}" for n in range(64))])
    np.savetxt(tmp_path / "a.csv", rows, "%d", ",", header=header, comments="")
    with pytest.raises(InputError, match=r"GB of memory.*lower grid_cells"):
        map_log(tmp_path / "a.csv", value_column="AP*", grid_cells=2000)


def test_names_stay_text_and_the_measurements_map_again(tmp_path):
    names = ["=1+1", 'caf\xe9, "up"']
    with (tmp_path / "a.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(x, x % 3, -50 - x - 9 * t, names[t]) for x in range(9) for t in (0, 1)]
        csv.writer(file).writerows([("x", "y", "rssi", "ap"), *rows])
    first = map_log(tmp_path / "a.csv", tmp_path / "out", by_column="ap", grid_cells=10)
    again = map_log(tmp_path / "out" / "measurements.csv", grid_cells=10)
    assert list(first.survey.transmitters) == list(again.survey.transmitters) == names
    assert np.array_equal(first.survey.levels, again.survey.levels)
    assert not rows_of(tmp_path / "out" / "measurements.csv")[0]["transmitter"].startswith("=")


@pytest.mark.parametrize("rows", ["1,2,-60\n", "1,2,-60\n1,2,-61\n3,2,-70\n"])
def test_a_log_too_short_to_check_is_still_mapped(tmp_path, capsys, rows):
    (tmp_path / "a.csv").write_text("x,y,rssi\n" + rows)
    mean = np.load(mapped(tmp_path / "out", tmp_path / "a.csv") / "map.npz")["mean"]
    assert -75 < mean.min() <= mean.max() < -55
    assert "too few places" in capsys.readouterr().out


def test_given_parameters_stay_and_wrong_ones_are_named(tmp_path):
    summary = map_log("paired.csv", length_scale=7, grid_cells=10).summary
    assert summary["models"][0]["length_scale"] == pytest.approx(7)
    assert "length_scale" not in summary["parameters"]["learn"]
    with pytest.raises(InputError, match="did you mean 'value_column'"):
        map_log("paired.csv", value_colum="rssi")
    assert main(["map", "paired.csv", "--set", "out=1", "--out", str(tmp_path)]) == 2


def test_the_manuals_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(LOGS.parents[2])
    exec(Path("docs/map.md").read_text().split("```python")[1].split("```")[0], {})
    assert "('lobby', 'offices', 'lab')" in capsys.readouterr().out


@pytest.mark.slow
def test_it_needs_no_ros_and_draws_its_picture(tmp_path):
    script = (
        "import sys; sys.modules['rclpy'] = sys.modules['kdgp_msgs'] = None\n"
        "from kdgp_tools.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    subprocess.run(
        [sys.executable, "-c", script, "map", LOGS / "no_header.txt"], cwd=tmp_path, check=True
    )
    assert (tmp_path / "out" / "map.png").read_bytes().startswith(b"\x89PNG")


def test_a_resolution_without_a_floor_plan_is_refused():
    with pytest.raises(InputError, match="name it with --floor-plan"):
        map_log("bracket.csv", floor_plan_resolution=0.05)
