"""Logs in field/, which are easy to misread without a word."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kdgp_core import InputError
from kdgp_core.geometry.plan_file import read_floor_plan


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "field")


def extent(survey):
    return np.ptp(survey.positions, axis=0)


def test_a_phones_own_cell_is_no_router(command):
    with pytest.raises(InputError, match=r"several kinds of radio.* add --where Type=WIFI"):
        command("wardrive_with_cells.csv")
    survey = command("wardrive_with_cells.csv", "--where Type=WIFI")
    assert (len(survey.heard.values), survey.silences, survey.radio) == (38, 0, "wifi")
    assert len(command("wardrive_with_cells.csv", "--where Type=*").heard.values) == 138


@pytest.mark.parametrize("name", ["gtw_id", "heard_by"])
def test_two_gateways_get_a_map_each(log, name):
    survey = log(
        (Path(__file__).parent / "field/two_gateways.json").read_text().replace("gtw_id", name)
    )
    assert survey.transmitters == ("gw-west", "gw-east")


def test_a_stuck_level_is_no_reading_and_no_silence(command):
    survey = command("stuck_level.txt")
    assert (len(survey.heard.values), survey.silences) == (163, 0)
    assert survey.left_out["stuck at -24, far above all other levels"] == 220


def test_a_pile_below_all_levels_is_silence(command):
    survey = command("stand_in_70.csv", "--value AP*")
    assert (survey.levels.shape, survey.heard.values.min()) == ((50, 70), -88)
    assert survey.options.missing == (-100,) and "--missing=-100" in survey.notes[0]
    assert survey.silences == 50 * 70 - len(survey.heard.values)
    assert command("stand_in_70.csv", "--value AP* --missing-means nothing").silences == 0


@pytest.mark.parametrize(
    ("name", "words", "radio"),
    [
        ("lora_all_received.csv", "", "lora"),
        ("two_gateways.json", "", "lora"),
        ("stuck_level.txt", "", "cellular"),
        ("stand_in_70.csv", "--value AP*", "wifi"),
        ("clicked.csv", "", "unknown"),
        ("several_gases.csv", "--value CO2", ""),
    ],
)
def test_the_kind_of_radio(command, name, words, radio):
    assert command(name, words).radio == radio


def test_a_few_shifted_rows_leave_degrees_as_degrees(command):
    survey = command("garbled_degrees.csv", "--value 6 --x 4 --y 3")
    assert_allclose(extent(survey), (350, 400), rtol=0.03)
    assert survey.left_out == {"too damaged to read": 8}


def test_nmea_angles_follow_their_letters(command):
    survey = command("geiger_west.log", "--value 4")
    assert_allclose(extent(survey), (9050, 1520), rtol=0.03)
    assert survey.origin == pytest.approx((41.3, -100.4))


@pytest.mark.parametrize(
    ("header", "words"), [("pixel_x,pixel_y", ""), ("x,y", "--coordinates pixels"), ("x,y", "")]
)
def test_pixels_count_down_from_the_top_of_the_plan(log, header, words):
    field = Path(__file__).parent / "field"
    plan = read_floor_plan(field / "clicked_plan.png", 0.05)
    text = (field / "clicked.csv").read_text().replace("pixel_x,pixel_y", header)
    survey = log(text, f"{words} --transmitters routers", routers="name,x,y\nhall,90,60")
    survey = survey.on_plan(plan)
    assert_allclose(survey.positions[[0, -1]], [(2, 18), (28.25, 1.75)])
    assert survey.known_positions["hall"] == pytest.approx((4.5, 17))
    assert survey.on_plan(plan) is survey
    metres = log("x,y,rssi\n2,3,-50\n20,15,-60")
    assert metres.on_plan(plan) is metres


def test_a_cell_that_holds_5_makes_no_header(command):
    survey = command("motes_no_header.txt", "--positions motes_places.txt --value 5")
    assert (len(survey.levels), len(survey.place_levels()[0])) == (240, 20)
    assert survey.levels.min() > 17


@pytest.mark.parametrize("words", ["--by 1", "--join 2"])
def test_a_link_is_read_where_it_was_received(command, words):
    options = "--positions links_nodes.csv --value 3"
    with pytest.raises(InputError, match=r"as in --join 2$"):
        command("links.txt", options)
    survey = command("links.txt", f"{options} {words}")
    heard = survey.positions[np.isfinite(survey.levels[:, 0])]
    assert len(np.unique(heard, axis=0)) == 19 and [0, 0] not in heard.tolist()
    assert (survey.levels.shape, survey.silences) == ((20, 20), 0)


def test_several_gases_are_never_advised_onto_one_map(command):
    with pytest.raises(InputError, match=r"one of 'CO2 \(ppm\)', 'CH4 \(ppm\)', 'CO \(ppm\)'$"):
        command("several_gases.csv")
    assert "different quantities" in command("several_gases.csv", "--value C*").notes[0]


def test_a_sniffers_packets_are_no_scans(command):
    assert command("channel_dwell.csv").silences == 0


@pytest.mark.parametrize(
    "words", [["station_columns.csv", "--positions stations.csv"], ["one_file_per_sensor"]]
)
def test_a_fixed_network(command, words):
    survey = command(*words)
    assert (len(survey.heard.values), len(survey.place_levels()[0])) == (96, 16)
    assert survey.levels[survey.positions.tolist().index([16, 66])] == 31.4
