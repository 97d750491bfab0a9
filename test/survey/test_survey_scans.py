"""Which rows make one scan, and what a scan keeps when --where narrows the log."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kdgp_survey import read_held_out

ROUTERS = {"lab1": (0, 2.4), "lab2": (12, 5), "hall": (20, 2.4), "shop": (35, 5)}


def walk(drift=0.0, reach=99, count=40, y=0):
    """Rows of key, x, y, ssid, band and level. The pose moves by `drift` from row to row."""
    return [
        f"{x},{x + drift * order},{y},{name},{band},{-40 - abs(x - at)}"
        for x in range(count)
        for order, (name, (at, band)) in enumerate(ROUTERS.items())
        if abs(x - at) <= reach
    ]


def header(key="scan", name="ssid"):
    return f"{key},x,y,{name},band,rssi"


@pytest.mark.parametrize("key", ["scan", "time"])
@pytest.mark.parametrize("order", [list, lambda rows: sorted(rows, key=lambda row: "lab" in row)])
def test_a_scan_stays_one_while_the_pose_moves(log, key, order):
    survey = log([header(key), *order(walk(drift=0.2))])
    assert survey.levels.shape == (40, 4) and np.isfinite(survey.levels).all()
    assert_allclose(survey.positions[:, 0], np.arange(40) + 0.3)


@pytest.mark.parametrize("count", [40, 5])
def test_a_counter_that_starts_again_joins_no_two_walks(log, count):
    survey = log([header(), *walk(drift=0.1), *walk(drift=0.1, count=count, y=1)])
    assert survey.positions[:, 1].tolist() == [0] * 40 + [1] * count
    assert np.isfinite(survey.levels).all()


def test_rows_with_times_of_their_own_make_a_scan_of_each_burst(log):
    rows = [f"{n // 4 * 3 + n % 4 / 50},{row}" for n, row in enumerate(walk(drift=0.2))]
    survey = log([f"time,{header('remark')}", *rows])
    assert survey.levels.shape == (40, 4) and np.isfinite(survey.levels).all()


def test_two_phones_on_one_clock_make_their_own_scans(log):
    pairs = zip(walk(drift=0.1), walk(drift=0.1, y=1), strict=True)
    rows = [f"{row},{phone}" for pair in pairs for phone, row in zip("ab", pair, strict=True)]
    survey = log([f"{header('time')},phone", *rows])
    assert survey.positions[:, 1].tolist() == [0, 1] * 40 and np.isfinite(survey.levels).all()


@pytest.mark.parametrize("key", ["scan", "time", "remark"])
@pytest.mark.parametrize(
    ("name", "words", "columns"),
    [
        ("ssid", "--where ssid=hall", [2]),
        ("ssid", "--where ssid=h*", [2]),
        ("ssid", "--where ssid=lab*", [0, 1]),
        ("ssid", "--where band=5", [1, 3]),
        ("ssid", "--where band=5 --where ssid=lab?", [1]),
        ("network", "--where network=shop", [3]),
        ("what", "--by what --where what=lab1", [0]),
    ],
)
def test_where_keeps_the_scans_that_heard_only_others(log, key, name, words, columns):
    lines = [header(key, name), *walk(reach=14)]
    whole, survey = log(lines, f"--by {name}"), log(lines, words)
    assert survey.silences
    assert_array_equal(survey.levels, whole.levels[:, columns])
    assert_array_equal(survey.positions, whole.positions)
    assert_array_equal(read_held_out("log", survey.options, survey).levels, survey.levels)
    assert log(lines, f"{words} --missing-means nothing").silences == 0


def test_a_test_walk_may_never_hear_the_chosen_router(log):
    test = [header(), *walk(reach=14, count=9)]
    survey = log([header(), *walk(reach=14)], "--where ssid=shop", test=test)
    assert read_held_out("test", survey.options, survey).levels.tolist() == [[-np.inf]] * 9


@pytest.mark.parametrize("name", ["floor", "device", "sensor", "receiver", "room", "day"])
def test_where_on_who_listened_or_where_invents_no_silence(log, name):
    rows = [f"{row},a" for row in walk(count=20)] + [f"{row},b" for row in walk()]
    survey = log([f"{header()},{name}", *rows], f"--where {name}=a")
    assert survey.levels.shape == (20, 4) and survey.silences == 0


def test_where_on_a_serving_cell_invents_no_silence(log):
    rows = [f"{x},{x},0,{x // 10},-90" for x in range(30)]
    assert log(["time,x,y,cellid,rsrp", *rows], "--where cellid=1").levels.tolist() == [[-90]] * 10


@pytest.mark.parametrize(
    ("given", "steps"),
    [
        ((1, 2, 500), [1, 2, 500]),
        ((70, 71, 90), [70, 71, 90]),
        ((0, 1, 9), [1, 2, 10]),
        ((0.5, 1, 9), [1, 2, 3]),
        ((1, 2, 2**31), [1, 2, 3]),
    ],
)
def test_a_recording_keeps_the_gaps_between_its_steps(log, given, steps):
    rows = [f"{step},7,0,0,-50,{name}" for step, name in zip(given, "aba", strict=True)]
    survey = log(["step,sensor,x,y,value,transmitter", *rows])
    assert survey.schedule.tolist() == [[step, 0] for step in steps]
    assert survey.select(["a"]).schedule[:, 0].tolist() == steps[::2]


def test_a_far_board_is_no_stray(log):
    rows = [f"1,{n},{n % 4 + 900 * (n == 12)},{n // 4},-50" for n in range(13)]
    assert len(log(["step,sensor,x,y,value", *rows]).positions) == 13
