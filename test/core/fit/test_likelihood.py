import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from kdgp_core.fit.likelihood import Posterior
from kdgp_core.fit.places import Places
from kdgp_core.gp.kernels import KERNELS

SCALES = np.array([4.0, 2.5, 1.5, 0.7])
MEAN = -60.0

rng = np.random.default_rng(0)
LABELS = np.repeat(np.arange(20), rng.integers(1, 6, 20))
POSITIONS = rng.uniform(0, 10, (20, 2))[LABELS]
VALUES = MEAN + 4 * rng.normal(size=20)[LABELS] + rng.normal(size=len(LABELS))
PLACES = Places.of(POSITIONS, VALUES, LABELS)


@pytest.mark.parametrize("name", KERNELS)
def test_likelihood_and_gradient_match_scikit_learn_on_every_reading(name):
    signal, length, offset, noise = SCALES
    kernel = (
        ConstantKernel(signal**2) * Matern(length, nu=KERNELS[name].smoothness)
        + ConstantKernel(offset**2) * Matern(1e-9, "fixed")  # shared only at one position
        + WhiteKernel(noise**2)
    )
    reference = GaussianProcessRegressor(kernel, alpha=0, optimizer=None)
    reference.fit(POSITIONS, VALUES - MEAN)
    value, gradient = reference.log_marginal_likelihood(kernel.theta, eval_gradient=True)
    posterior = Posterior(PLACES, KERNELS[name], SCALES, MEAN)
    assert posterior.log_likelihood() == pytest.approx(value, abs=1e-9)
    np.testing.assert_allclose(posterior.gradient(), gradient * [2, 1, 2, 2], rtol=1e-5)


def test_the_mean_is_the_most_likely_one():
    best = Posterior(PLACES, KERNELS["matern52"], SCALES)
    for shift in -0.01, 0.01:
        other = Posterior(PLACES, KERNELS["matern52"], SCALES, best.mean + shift)
        assert other.log_likelihood() < best.log_likelihood()


@pytest.mark.parametrize(("mean", "mean_variance"), [(MEAN, 1e-12), (None, 1e8)])
def test_leave_one_out_matches_leaving_one_out(mean, mean_variance):
    errors, expected = Posterior(PLACES, KERNELS["matern32"], SCALES, mean).leave_one_out()
    own = SCALES[2] ** 2 + SCALES[3] ** 2 / PLACES.counts
    kernel = SCALES[0] ** 2 * Matern(SCALES[1], nu=1.5) + mean_variance
    reference = GaussianProcessRegressor(kernel, alpha=own[1:], optimizer=None)
    reference.fit(PLACES.positions[1:], PLACES.means[1:] - MEAN)
    predicted, std = reference.predict(PLACES.positions[:1], return_std=True)
    assert errors[0] == pytest.approx(PLACES.means[0] - MEAN - predicted[0], abs=1e-4)
    assert expected[0] == pytest.approx(np.sqrt(std[0] ** 2 + own[0]), abs=1e-4)
