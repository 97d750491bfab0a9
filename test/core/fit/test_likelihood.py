import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from kdgp_core.evidence.layers import Layer
from kdgp_core.fit.learn import Scales
from kdgp_core.fit.likelihood import Likelihood
from kdgp_core.fit.posterior import posteriors
from kdgp_core.fit.problem import Data, Prior, Problem, Trend
from kdgp_core.kalman.kernels import KERNELS

SIGNAL, LENGTH, OFFSET, MEAN, PLACES = 4.0, 2.5, 1.5, -60.0, 20

rng = np.random.default_rng(0)
POSITIONS, NOISE = rng.uniform(0, 10, (PLACES, 2)), rng.uniform(0.1, 0.5, PLACES)
LEVELS = MEAN + 4 * rng.normal(size=PLACES)
TRACKS = np.column_stack([np.zeros(PLACES), np.arange(PLACES) / 5])
PROBLEM = Problem(
    Layer(np.array([0]), POSITIONS, np.zeros((PLACES, 9, 1)), TRACKS),
    Prior(Trend(MEAN, 0.0), 4.0, 1.0, -100.0),
    Data(LEVELS, NOISE, np.zeros(PLACES), np.ones(PLACES)),
)


def reference(name, kept=slice(None)):
    field = ConstantKernel(SIGNAL**2) * Matern(LENGTH, "fixed", nu=KERNELS[name].smoothness)
    gp = GaussianProcessRegressor(field + WhiteKernel(OFFSET**2), alpha=NOISE[kept], optimizer=None)
    return gp.fit(POSITIONS[kept], LEVELS[kept] - MEAN)


def evaluate(name, stds, free):
    likelihood = Likelihood(name, PROBLEM, np.arange(PLACES)[None], np.array([LENGTH]))
    return [part[0] for part in likelihood.at(np.array([stds]), np.array(free), sweep=0)]


@pytest.mark.parametrize("name", KERNELS)
def test_likelihood_and_slope_match_scikit_learn(name):
    gp = reference(name)
    value, gradient = gp.log_marginal_likelihood(gp.kernel.theta, eval_gradient=True)
    score, slope, _ = evaluate(name, [SIGNAL, OFFSET, 0], [True, True, False])
    assert score - PLACES / 2 * np.log(2 * np.pi) == pytest.approx(value, abs=1e-6)
    assert slope[:2] == pytest.approx(2 * gradient, abs=1e-6)


def test_the_slope_in_the_tracks_offset_is_the_likelihoods():
    up, down = (evaluate("matern32", [4, 1.5, 2 * np.exp(h)], [True] * 3)[0] for h in (1e-5, -1e-5))
    _, slope, information = evaluate("matern32", [4, 1.5, 2], [True] * 3)
    assert slope[2] == pytest.approx((up - down) / 2e-5, rel=1e-6)
    assert np.linalg.eigvalsh(information).min() > 0


def test_leave_one_out_matches_refitting():
    lesson = [(1.0, Scales(0.0, LENGTH, SIGNAL, OFFSET, 0.0))]
    errors, expected = posteriors("matern52", [(PROBLEM, lesson)])[0].leave_one_out()
    for place in (0, 7):
        others = reference("matern52", np.arange(PLACES) != place)
        mean, std = others.predict(POSITIONS[[place]], return_std=True)
        assert errors[place] == pytest.approx(LEVELS[place] - MEAN - mean[0], abs=1e-6)
        assert expected[place] ** 2 == pytest.approx(std[0] ** 2 + NOISE[place], abs=1e-6)
