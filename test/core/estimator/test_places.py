"""The estimate from places, against closed forms and scikit-learn."""

import numpy as np
import pytest
from scipy.stats import truncnorm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from support.sites import GRID, level, play, scans, scattered, score, site

from kdgp_core import KalmanGP
from kdgp_core.estimator import estimate_log
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED

TWO = {"transmitters": ["a", "b"]}


def test_each_transmitter_gets_the_exact_gaussian_process():
    at = scattered(15)
    steps = scans(at, np.c_[level(at), level(at, (24, 15))], 20)
    estimate = play(site(given=True, **TWO), steps).estimate()
    means, variances = estimate.predict_each(GRID)
    for one in (0, 1):
        gp = GaussianProcessRegressor(ConstantKernel(81) * Matern(8, nu=2.5), alpha=4 + 1 / 20)
        gp.optimizer = None
        mean, std = gp.fit(at, np.mean(steps, axis=0)[:, 2 + one] + 65).predict(GRID, True)
        assert means[one] == pytest.approx(mean - 65, abs=1e-6)
        assert variances[one] == pytest.approx(std**2, abs=1e-6)
    maps = estimate.maps(20)
    assert np.array_equal(maps.serving(), maps.means.argmax(axis=0))
    for ours, theirs in zip(estimate.map(20), maps.strongest(), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-10)


def test_a_given_model_of_one_heard_transmitter_stays_the_papers_filter():
    model, at = site(given=True, basis_size=150), scattered(8)
    steps, gp = scans(at, level(at), 40), KalmanGP(model)
    for rows in steps:
        gp.update(rows[:, :2], rows[:, 2])
    assert np.array_equal(play(model, steps).estimate().predict(GRID), gp.predict(GRID))


def test_one_silent_place_is_a_truncated_normal():
    steps = scans(np.array([(15.0, 10.0)]), NOT_HEARD, 50)
    mean, variance = play(site(given=True, floor=-70), steps).estimate().predict([(15, 10)])
    total = 81 + 4 + 1 / 50
    z = -5 / total**0.5
    below = truncnorm(-np.inf, z, scale=total**0.5)
    gain = 81 / total
    assert mean[0] == pytest.approx(-65 + gain * below.mean(), abs=0.03)
    assert variance[0] == pytest.approx(81 * (1 - gain) + gain**2 * below.var(), rel=0.01)


def test_several_silent_places_match_rejection_sampling():
    model = site(given=True, floor=-68)
    at, asked = np.array([(5.0, 10.0), (14, 10), (17, 12), (24, 8)]), np.array([(20.0, 10.0)])
    steps = scans(at, [-55, NOT_HEARD, NOT_HEARD, NOT_HEARD], 50, noise=0)
    mean, variance = play(model, steps).estimate().predict(asked)
    both = np.vstack([at, asked])
    C = model.covariance(both, both) + np.diag([4.02] * 4 + [0])
    given = -65 + C[1:, 0] / C[0, 0] * 10, C[1:, 1:] - np.outer(C[1:, 0], C[0, 1:]) / C[0, 0]
    draws = np.random.default_rng(0).multivariate_normal(*given, 200_000)
    weights = (draws[:, :3] < -68).all(axis=1)
    expected = np.average(draws[:, 3], weights=weights)
    assert mean[0] == pytest.approx(expected, abs=0.3)
    assert variance[0] == pytest.approx(np.cov(draws[:, 3], aweights=weights), rel=0.15)


def test_dead_places_are_mapped_dead_and_the_floor_follows_the_weakest_heard():
    at = scattered(40)
    true = level(at, (2, 2), 4.5)
    estimate = play(site(), scans(at, np.where(true < -90, NOT_HEARD, true), 5)).estimate()
    dead = level(GRID, (2, 2), 4.5) < -95
    assert dead.sum() > 30
    assert (estimate.predict(GRID)[0][dead] < -88).all()
    assert -94 < estimate.models[0].floor < -88


def test_a_dropout_changes_nothing_much():
    at = scattered(30)
    steps = scans(at, level(at), 20)
    clean = play(site(floor=-100), steps).estimate().predict(GRID)[0]
    for step, rows in enumerate(steps):
        rows[step, 2] = NOT_HEARD  # a missed scan
        rows[25, 2] = NOT_HEARD  # a radio that hears nothing where its neighbours do
    assert np.abs(play(site(floor=-100), steps).estimate().predict(GRID)[0] - clean).max() < 2


def test_a_shielded_room_is_dead_however_strong_the_signal_next_door():
    at = np.vstack([scattered(30) * (0.7, 1), [(22, 12), (23, 15), (25, 13)]])
    inside = at[:, 0] > 21
    steps = scans(at, np.where(inside, NOT_HEARD, level(at)), 10)
    assert play(site(floor=-100), steps).estimate().predict(at[inside])[0].max() < -90


def test_a_site_that_hears_nothing_is_dead_and_one_that_has_no_readings_is_unknown():
    silent = play(site(**TWO), scans(scattered(6), np.full((6, 2), NOT_HEARD), 3))
    assert silent.estimate().maps(10).dead_chance(-75).min() > 0.9
    empty = play(site(**TWO), []).estimate().maps(10)
    assert np.isfinite(empty.means).all() and (empty.variances > 100).all()


def test_a_transmitter_serves_only_where_it_was_listened_for():
    at = np.c_[np.linspace(1, 29, 30), np.full(30, 10.0)]
    west = at[:, :1] < 10
    levels = np.where(np.c_[west, ~west], [-60.0, -110.0], NOT_LISTENED)
    maps = estimate_log(site(**TWO), at, levels + np.sin(at[:, :1])).maps(30)
    middle = len(maps.y) // 2
    assert maps.means[0, middle, -1] > -80  # unknown there, and not silent
    assert maps.strongest().mean[middle, [2, -2]] == pytest.approx([-60, -110], abs=3)
    assert maps.dead_chance(-85)[middle, [2, -2]] == pytest.approx([0, 1], abs=0.01)


def test_a_known_router_has_its_whole_peak_with_no_sensor_near():
    at = np.array([point for point in scattered(30) if np.hypot(*(point - (8, 6))) > 7])
    steps, true = scans(at, level(at), 4), level(np.array([(8.0, 6.0)]))[0]
    located = site(transmitters=["a"], located=["a"], locations=[8, 6])
    known, unknown = (play(m, steps).estimate().predict([(8, 6)])[0][0] for m in (located, site()))
    assert abs(known - true) < 8 and unknown < known


def test_given_parameters_stay_and_the_rest_follows_the_units():
    at = scattered(25)
    steps = scans(at, level(at), 6)
    held = play(site(length_scale=5, noise_std=2, mean=-50), steps).estimate().models[0]
    assert (held.length_scale, held.noise_std, held.mean) == pytest.approx((5, 2, -50))
    plain = play(site(trend="constant"), steps).estimate().predict(GRID)
    far = [rows * (100, 100, 1e-6) + (5e5, 5e6, 0) for rows in steps]
    scaled = play(site(bounds=(5e5, 5e6, 503000, 5002000)), far).estimate()
    mean, variance = scaled.predict(100 * GRID + (5e5, 5e6))
    assert mean == pytest.approx(1e-6 * plain[0], rel=1e-6)
    assert variance == pytest.approx(1e-12 * plain[1], rel=1e-5)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_intervals_are_honest_from_the_first_step_with_few_places(count):
    covered = [
        score(play(site(), scans(at, level(at), 1, noise=2, seed=seed)), level(GRID))[1]
        for seed in range(8)
        for at in [scattered(count, seed)]
    ]
    assert np.mean(covered) > 0.85


def test_a_wild_sensor_spoils_a_learnt_map_only_near_itself():
    at = scattered(12)
    steps = scans(at, level(at), 16)
    expected = play(site(), steps, sensors=slice(1, None)).estimate().predict(GRID)[0]
    for rows in steps:
        rows[0, 2] += 500
    mean, variance = play(site(), steps).estimate().predict(GRID)
    near = np.hypot(*(GRID - at[0]).T) < 4
    assert mean[~near] == pytest.approx(expected[~near], abs=0.3)
    assert (np.abs(mean - expected) < 3.1 * np.sqrt(variance)).all()


def test_a_wild_scan_costs_its_place_some_weight_and_no_more():
    at = scattered(12)
    steps = scans(at, level(at), 16)
    expected, variance = play(site(), steps).estimate().predict(GRID)
    for wild in 0, 500, 1e30:
        steps[11][5, 2] = wild
        shift = play(site(), steps).estimate().predict(GRID)[0] - expected
        assert (np.abs(shift) < np.sqrt(variance)).all()


def test_with_a_time_scale_old_readings_fade():
    model, at = site(given=True, time_scale=20, **TWO), scattered(10)
    state = play(model, scans(at, np.full((10, 2), -45), 30) + scans(at, np.full((10, 2), -55), 6))
    assert state.estimate().predict(at)[0] == pytest.approx(-55, abs=2)
    mean, variance = state.at(300).estimate().predict(at)
    assert mean == pytest.approx(-65, abs=0.01) and variance == pytest.approx(81, abs=0.01)


def test_two_close_passes_that_disagree_are_no_slope():
    x = np.r_[np.linspace(0, 30, 100), np.linspace(30, 0, 100)]
    back = np.arange(200) >= 100
    levels = -50 - x - 9 * back + np.random.default_rng(0).normal(size=200)
    estimate = estimate_log(site(bounds=(-1, -1, 31, 1)), np.c_[x, 0.25 * back], levels[:, None])
    (below, above), _ = estimate.predict([(15, -1), (15, 1)])
    assert abs(above - below) < 9 and (above + below) / 2 == pytest.approx(-69.5, abs=2)
