"""A log of several floors is a survey of each."""

from pathlib import Path

import pytest

from kdgp_core import InputError
from kdgp_survey import SurveyOptions, read_floors, read_held_out


@pytest.fixture
def floors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(lines, **options):
        Path("log").write_text("\n".join(lines))
        return read_floors(SurveyOptions(survey="log", **options))

    return read


def walk(floor, level, shift=0):
    return [f"{45 + (n + shift) / 1e4},7.0001,{floor},ap{level},{level}" for n in range(3)]


HEADER = "lat,lon,floor,bssid,rssi"
LINES = [HEADER, *walk(10, -70, shift=5), *walk(2, -50), *walk("2.0", -60)]


def test_each_floor_has_its_own_readings_above_one_origin(floors):
    low, high = (found := floors(LINES)).values()
    assert [float(name) for name in found] == [2, 10]
    assert (low.transmitters, high.levels.tolist()) == (("ap-50", "ap-60"), [[-70]] * 3)
    assert low.origin == high.origin and high.positions[0, 1] == pytest.approx(55.6, abs=0.1)
    assert read_held_out("log", high.options, high).positions.tolist() == high.positions.tolist()


@pytest.mark.parametrize(("where", "scans"), [("floor=10", 3), ("floor=*", 6)])
def test_a_chosen_floor_or_a_mixture_is_one_survey(floors, where, scans):
    found = floors(LINES, where=[where, "bssid=*"])
    assert list(found) == [""] and len(found[""].place_levels()[0]) == scans


def test_a_floor_with_one_place_is_named_and_left_out(floors):
    found = floors([*LINES, *walk(3, -40)[:1] * 2])
    assert len(found) == 2 and "floor 3 has no map" in next(iter(found.values())).notes[-1]


def test_a_fault_on_one_floor_is_refused(floors):
    with pytest.raises(InputError, match="--missing=-200"):
        floors([*LINES, *walk(3, -200)])


def test_a_transmitter_is_placed_on_its_own_floor(floors):
    Path("routers").write_text("name,lat,lon,floor\nap-50,45,7.0001,2")
    low, high = floors(LINES, transmitters_file="routers").values()
    assert (low.known_positions, high.known_positions) == ({"ap-50": (0, 0)}, {})


def test_a_file_for_each_floor(tmp_path):
    for floor in 1, 2:
        (tmp_path / f"walk_floor{floor}.csv").write_text(f"x,y,rssi\n0,0,-5{floor}\n1,1,-60")
    found = read_floors(SurveyOptions(survey=str(tmp_path)))
    assert {name: survey.levels[0, 0] for name, survey in found.items()} == {"1": -51, "2": -52}
