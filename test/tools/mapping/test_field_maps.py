"""Invented logs in the shapes of real ones that are easy to read, and easy to map wrongly."""

from pathlib import Path

import numpy as np
import pytest

from kdgp_tools.mapping import map_log

pytestmark = pytest.mark.slow

FIELD = Path(__file__).parents[2] / "survey" / "field"
ORIGIN = {"origin": [48.2, 9.3]}


def mapped(name, **parameters):
    return map_log(FIELD / name, grid_cells=40, **parameters)


def strongest(result, *points):
    return result.estimate.predict(points)[0]


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_a_walk_that_passes_near_the_transmitter_keeps_its_peak():
    assert strongest(mapped("peak_walk.csv", **ORIGIN), (200, 200)) == pytest.approx(-54, abs=7)


def test_a_wardrives_routers_do_not_reach_from_village_to_village():
    result = mapped("wardrive.csv", **ORIGIN)
    village, *between = strongest(result, (205, 42), (1500, 300), (4500, 300))
    assert village > -80 and max(between) < -90


@pytest.mark.parametrize("name", ["channel_hopping.csv", "channel_dwell.csv"])
def test_a_sniffer_that_hears_one_channel_at_a_time_keeps_the_loud_router(name):
    result = mapped(name)
    assert strongest(result, *result.survey.positions).min() > -58


def test_the_least_heard_of_68_routers_still_cover_their_building():
    result = mapped("many_routers.csv", value_column="WAP*", missing=[100.0])
    assert strongest(result, *result.survey.positions).min() > -68


def test_loud_routers_that_miss_a_fifth_of_the_places():
    truth = np.loadtxt(FIELD / "dropouts_truth.csv", delimiter=",", skiprows=1)
    result = mapped("dropouts.csv", value_column="AP*", missing=[100.0])
    means, _ = result.estimate.predict_each(truth[:, :2])
    assert rmse((means.T - truth[:, 2:])[truth[:, 2:] < 0]) < 2.5


def test_two_of_three_receivers_are_each_off_for_a_day():
    points = np.mgrid[50:560:50, 50:520:50].reshape(2, -1).T
    receivers = np.array([(100, 100), (500, 150), (300, 450)])
    truth = -20 - 25 * np.log10(np.linalg.norm(points - receivers[:, None], axis=2) + 1)
    result = mapped("receiver_off.csv", value_column="*_rss", missing=[-101.0])
    assert rmse(result.estimate.predict_each(points)[0] - truth) < 3.5


def test_the_middle_of_a_courtyard_is_dead_though_nobody_went_there():
    maps = mapped("courtyard.csv", value_column="AP*", missing=[100.0]).maps
    assert maps.dead_chance(-75)[abs(maps.y - 30).argmin(), abs(maps.x - 50).argmin()] > 0.5


def test_a_short_track_is_scored_on_whole_stretches():
    assert mapped("short_track.csv").summary["errors"]["cv_rmse"] > 3


def test_a_track_is_one_by_its_clock_however_its_rows_are_sorted(tmp_path):
    time = np.random.default_rng(0).permutation(120)
    rows = np.c_[1.7e9 + time, time / 2, np.sin(time / 9), -60 - time / 6 + 3 * np.sin(time / 4)]
    np.savetxt(tmp_path / "a.csv", rows, "%.2f", ",", header="time,x,y,rssi", comments="")
    assert mapped(tmp_path / "a.csv").summary["cross_validation"]["left_out"] == "stretches"


def test_a_freezers_temperature_is_no_signal(tmp_path):
    at = np.random.default_rng(0).uniform(0, 9, (20, 2))
    rows = np.c_[at, np.sin(at[:, 0]) - 70]
    np.savetxt(tmp_path / "a.csv", rows, "%.2f", ",", header="x,y,temperature", comments="")
    assert mapped(tmp_path / "a.csv").summary["parameters"]["trend"] == "constant"


def test_the_score_and_its_baseline_answer_the_same_question():
    errors = mapped("serving_cells.csv").summary["errors"]
    assert errors["cv_rmse"] < errors["cv_rmse_of_mean"]
