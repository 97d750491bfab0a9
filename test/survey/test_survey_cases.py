"""Each kind of log in logs/ gives the result that its README describes."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from kdgp_core import InputError

LOGS = Path(__file__).parent / "logs"
CASES = {case["file"]: case for case in json.loads((LOGS / "cases.json").read_text())}


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(LOGS)
    before = sorted(os.walk("."))
    yield
    assert sorted(os.walk(".")) == before


def check(survey, case):
    heard = survey.heard
    assert (survey.levels.shape[1], len(heard.values)) == (case["transmitters"], case["readings"])
    assert heard.values.mean() == pytest.approx(case["mean"], abs=0.011)
    assert np.ptp(heard.positions, axis=0) == pytest.approx(case["extent_m"], rel=1e-3, abs=0.06)
    assert survey.unit == case.get("unit", survey.unit)


@pytest.mark.parametrize("name", CASES)
def test_with_its_options(command, name):
    check(command(name, CASES[name]["options"]), CASES[name])


NEED_OPTIONS = {"two_floors.csv", "receivers.log", "timed.csv", "labelled.csv", "unsigned.csv"}


@pytest.mark.parametrize("name", sorted(CASES.keys() - NEED_OPTIONS))
def test_an_obvious_log_needs_no_option(command, name):
    check(command(name), CASES[name])


def test_an_access_point_absent_from_a_scan_was_not_heard(command):
    survey = command("scan_rows.csv", "--value rssi")
    assert (survey.levels.shape, survey.silences) == ((40, 3), 30)
    assert "--by bssid" in survey.notes[0]
    assert command("scan_rows.csv", "--missing-means nothing").silences == 0


def test_a_cell_that_is_not_serving_is_unknown(command):
    survey = command("drive.csv")
    assert (survey.transmitters, survey.silences) == (("11", "12"), 0)
    assert (np.isnan(survey.levels).sum(axis=1) == 1).all()


def test_floors_are_never_mixed_unasked(command):
    words = "--value WAP* --missing=100"
    with pytest.raises(InputError, match="add --where FLOOR=0"):
        command("two_floors.csv", words)
    assert len(command("two_floors.csv", f"{words} --where FLOOR=*").levels) == 80


def test_unnamed_receivers_are_never_mixed_and_their_ids_stay_text(command):
    survey = command("receivers.log", "--x 5 --y 6 --value 4")
    assert survey.transmitters == ("00000000010a", "00000000010b", "00000000010c")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("no_header.txt", "three columns as x, y and the reading"),
        ("range_test.csv", "positions from 'rx long' and 'rx lat'"),
        ("glitches.csv", "garbled number in 'rssi', the first at line 42"),
        ("glitches.csv", "such as -7172, the first at line 92"),
        ("unsigned.csv", "--scale=-1, or a quality figure"),
    ],
)
def test_a_note_says_what_was_assumed(command, name, said):
    assert said in "\n".join(command(name).notes)


def test_resting_on_a_floor_is_no_cause_for_a_note(command):
    assert command("clean_air.csv").notes == []


def test_what_is_left_out_adds_up(command):
    survey = command("glitches.csv")
    assert (survey.rows, sum(survey.left_out.values()), len(survey.levels)) == (150, 2, 148)
