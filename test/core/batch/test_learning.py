"""The parts of the learner, against scikit-learn, closed forms and planted truths."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, truncnorm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from support.sites import scattered, site

from kdgp_core.batch.covariance import Patches, Scales
from kdgp_core.batch.observations import observations_of
from kdgp_core.batch.path_loss import Curve, positive_part
from kdgp_core.batch.source import SourceSearch
from kdgp_core.estimator import estimate_log
from kdgp_core.estimator.strongest import strongest_level
from kdgp_core.kalman.kernels import EXPONENTIAL, KERNELS
from kdgp_core.reading import NOT_HEARD
from kdgp_core.statistics.cells import Cells


def observed(model, at, levels):
    places = Cells.of(np.ones(len(at)), np.arange(len(at)), at, levels[:, None])
    return observations_of(model, places, 1, 0.0)[0]


def path_loss(at, routers, exponent=2.5, walls=0.0):
    distance = np.hypot(np.linalg.norm(at[:, None] - routers, axis=2), 1.5)
    return -38 - 10 * exponent * np.log10(distance) - walls * distance


@pytest.mark.parametrize("kernel", [EXPONENTIAL, KERNELS["matern32"]], ids=["rough", "smooth"])
def test_the_slope_of_the_likelihood_is_scikit_learns(kernel):
    at, values = scattered(25), 5 * np.random.default_rng(0).normal(size=25)
    patches = Patches(observed(site(noise_std=1), at, values), kernel)
    patches.invert(Scales(4.0, 6.0, 2.0), np.zeros(25))
    slope, _ = patches.slope(patches.solve(values)[None])
    theirs = ConstantKernel(16) * Matern(6, nu=kernel.smoothness) + WhiteKernel(4)
    gp = GaussianProcessRegressor(theirs, alpha=1, optimizer=None).fit(at, values)
    _, expected = gp.log_marginal_likelihood(theirs.theta, eval_gradient=True)
    assert slope[:3] == pytest.approx(expected * (2, 1, 2), rel=2e-3)  # theirs is in variances


def test_a_known_sources_curve_is_that_of_bayesian_linear_regression():
    at, router = scattered(20), np.array([8.0, 6.0])
    levels = path_loss(at, router[None], 3, 1.0)[:, 0] + np.random.default_rng(0).normal(size=20)
    seen = observed(
        site(transmitters=["a"], located=["a"], locations=router, noise_std=1), at, levels
    )
    patches, prior = (
        Patches(seen, EXPONENTIAL),
        Curve(np.array([1, 2.5, -40]), np.array([0.01, 1, 99])),
    )
    patches.invert(Scales(3.0, 6.0, 2.0), np.zeros(20))
    found = SourceSearch(seen, np.ones(20), None).score(patches, levels, prior)
    distance = np.hypot(np.linalg.norm(at - router, axis=1), 1.5)
    F = np.c_[-distance, -10 * np.log10(distance), np.ones(20)]
    C = 9 * Matern(6, nu=0.5)(at) + 5 * np.eye(20) + F * prior.variance @ F.T
    curve = prior.mean + prior.variance * (F.T @ np.linalg.solve(C, levels - F @ prior.mean))
    assert found.curves[0] == pytest.approx(curve, rel=1e-6)
    evidence = multivariate_normal(F @ prior.mean, C).logpdf(levels) + 10 * np.log(2 * np.pi)
    assert found.log_evidence + np.log(found.weights[0]) == pytest.approx(evidence, abs=1e-5)


@pytest.mark.parametrize("mean", [-3.0, 0.0, 2.0])
def test_the_positive_part_is_a_truncated_normal(mean):
    _, *moments = positive_part(np.array([mean]), np.array([4.0]))
    assert np.ravel(moments) == pytest.approx(truncnorm(-mean / 2, np.inf, mean, 2).stats())


@pytest.mark.parametrize("miss", [0.0, 0.25, 0.5])
def test_the_chance_of_a_miss_is_learnt_and_costs_the_map_little(miss):
    rng, at, routers = np.random.default_rng(0), scattered(80), scattered(4, 1)
    truth = path_loss(at, routers)
    levels = np.where(rng.random(truth.shape) < miss, NOT_HEARD, rng.normal(truth, 2))
    estimate = estimate_log(site(transmitters=[*"abcd"], floor=-95), at, levels)
    assert np.mean([one.miss for one in estimate.hyperparameters]) == pytest.approx(miss, abs=0.06)
    assert np.sqrt(np.mean((estimate.predict_each(at)[0] - truth.T) ** 2)) < 1.2


@pytest.mark.parametrize("seed", range(3))
def test_a_receiver_that_is_off_for_half_a_walk_makes_no_dead_zone(seed):
    rng = np.random.default_rng(seed)
    heading = np.cumsum(rng.normal(0, 0.3, 300))
    at = 600 - np.abs((300 + 20 * np.cumsum([np.cos(heading), np.sin(heading)], 1).T) % 1200 - 600)
    truth = path_loss(at, rng.uniform(50, 550, (2, 2))) + 18
    levels = rng.normal(truth, 2)
    levels[:150, 0] = NOT_HEARD
    model = site(transmitters=[*"ab"], bounds=(0, 0, 600, 600))
    means, _ = estimate_log(model, at, levels).predict_each(at)
    assert np.sqrt(np.mean((means - truth.T) ** 2)) < 3.5


def test_a_router_heard_twice_takes_the_sites_curve():
    rng, at, routers = np.random.default_rng(0), scattered(60), scattered(5, 1)
    truth = path_loss(at, routers, 2.0, 1.5)
    levels = rng.normal(truth, 2)
    levels[np.argsort(-truth[:, 0])[2:], 0] = np.nan

    def error(names):
        estimate = estimate_log(site(transmitters=[*names]), at, levels[:, : len(names)])
        return np.abs(estimate.predict_each(at)[0][0] - truth[:, 0]).mean()

    assert error("abcde") < 0.7 * error("a")


def test_levels_that_do_not_fall_with_distance_keep_a_constant_mean():
    at = scattered(60)
    levels = np.random.default_rng(0).normal(-30, 0.5, (60, 1))
    assert estimate_log(site(), at, levels).hyperparameters[0].trend.weights[-1] > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_an_open_hall_is_not_loud_a_kilometre_away(seed):
    at = scattered(30, seed)
    levels = np.random.default_rng(seed).normal(path_loss(at, scattered(1, seed + 9), 1.8), 3)
    assert estimate_log(site(), at, levels).predict([(1000, 0)])[0] < -85


@pytest.mark.parametrize("count", [2, 5, 30])
def test_the_strongest_level_has_the_moments_of_sampled_maxima(count):
    rng = np.random.default_rng(count)
    means, stds = rng.normal(-60, 5, (count, 20)), rng.uniform(3, 5, (count, 20))
    mean, variance = strongest_level(means, stds, np.ones(count), None)
    draws = rng.normal(means, stds, (5000, count, 20)).max(axis=1)
    assert (np.abs(mean - draws.mean(axis=0)) < 0.4 * draws.std(axis=0)).all()
    assert np.sqrt(variance) == pytest.approx(draws.std(axis=0), rel=0.2)


def test_the_networks_of_one_router_are_no_stronger_together():
    rng, at = np.random.default_rng(0), scattered(20)
    levels = rng.normal(path_loss(at, np.array([(8.0, 6.0)])), 3) + rng.normal(0, 0.3, (20, 6))
    maps = estimate_log(site(transmitters=[*"abcdef"]), at, levels).maps(15)
    assert np.abs(maps.strongest().mean - maps.means.max(axis=0)).mean() < 0.3
