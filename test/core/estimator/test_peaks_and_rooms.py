"""What is narrow but real: a plume, a leak in clean air and a shielded room."""

import numpy as np
import pytest
from support.sites import level, play, scans, scattered, site

from kdgp_core.estimator import estimate_log
from kdgp_core.reading import NOT_HEARD

LEAK = np.array([14.3, 9.0])


def plume(at):
    return 2 + 50 * np.exp(-np.square(at - LEAK).sum(axis=1) / 8)


def grid(spacing):
    return np.mgrid[0:30.1:spacing, 0:20.1:spacing].reshape(2, -1).T


@pytest.mark.parametrize(
    "at", [grid(1.5), np.mgrid[0:21:2, 0:30:0.4].reshape(2, -1).T[:, ::-1]], ids=["grid", "lanes"]
)
@pytest.mark.slow
def test_a_peak_that_many_places_show_is_mapped_between_them_too(at):
    levels = np.random.default_rng(0).normal(plume(at), 0.1)
    between = LEAK + np.mgrid[-2:2.1:0.7, -2:2.1:0.7].reshape(2, -1).T
    mean, _ = estimate_log(site(), at, levels[:, None]).predict(between)
    assert np.sqrt(np.mean((mean - plume(between)) ** 2)) < 1.5


def test_a_leak_shows_though_all_other_sensors_read_exactly_nothing():
    at, steps = scattered(12), scans(scattered(12), np.zeros(12), 40, noise=0)
    for step, rows in enumerate(steps):
        rows[0, 2] = 40 + step % 3
    mean, variance = play(site(), steps).estimate().predict(at)
    assert abs(mean[0] - 41) < variance[0] ** 0.5 < 15
    assert np.median(mean[1:]) == pytest.approx(0, abs=1e-6)


def test_two_broken_sensors_side_by_side_do_not_bear_each_other_out():
    at = np.vstack([[(3, 3), (4, 3)], scattered(18) * (0.8, 1) + (6, 0)])
    levels = np.r_[85, 85, 20 + np.sin(at[2:, 0] / 5)]
    mean, variance = play(site(), scans(at, levels, 8, 0.1)).estimate().predict([(20, 10)])
    assert abs(mean[0] - 20 - np.sin(4)) < 0.3 and variance[0] < 0.5**2


@pytest.mark.parametrize(("side", "routers"), [(5, 1), (9, 1), (13, 1), (9, 3)])
@pytest.mark.slow
def test_a_shielded_room_is_dead_however_many_of_its_places_are_silent(side, routers):
    at, centre = grid(2), np.array([20, 10])
    levels = np.column_stack([level(at, one) for one in [(8, 6), (3, 18), (29, 1)][:routers]])
    levels += np.random.default_rng(0).normal(0, 2, levels.shape)
    levels[(np.abs(at - centre) < side / 2).all(axis=1)] = NOT_HEARD
    maps = estimate_log(site(transmitters=[*"abc"][:routers]), at, levels).maps(31)
    apart = np.maximum(np.abs(maps.x - 20), np.abs(maps.y - 10)[:, None])
    assert maps.dead_chance(-80)[apart < side / 2 - 1].mean() > 0.85
    assert maps.dead_chance(-85)[apart > side / 2 + 2].mean() < 0.1


def test_a_trend_that_fits_one_corridor_does_not_make_the_whole_floor_known():
    at = np.c_[np.arange(0, 60, 0.5), np.full(120, 2.0)]
    distance = np.hypot(at[:, 0] - 30, 2.5)
    levels = np.random.default_rng(0).normal(-20 - 30 * np.log10(distance), 3)
    maps = estimate_log(site(bounds=(0, 0, 60, 40)), at, levels[:, None]).maps(30)
    known = maps.serving_knowledge(learnt_signal=True) >= 0.5
    assert known[maps.y < 4].mean() > 0.9 and not known[maps.y > 32].any()
