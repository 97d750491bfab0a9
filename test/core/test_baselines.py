import dataclasses

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from kdgp_core import InputError, KalmanGP, Model
from kdgp_core.baselines import MADGP, ExactGP, HermiteBasis, mixing_matrix, step_size

MODEL = Model(bounds=(2, -1, 8, 3), mean=-5, signal_std=3, length_scale=1.2, noise_std=0.4)
RNG = np.random.default_rng(0)
POSITIONS, TARGETS = RNG.uniform(MODEL.bounds[:2], MODEL.bounds[2:], (2, 12, 2))
VALUES = RNG.normal(-5, 3, (4, 12))
PATH = np.eye(12, k=1) + np.eye(12, k=-1)


@pytest.mark.parametrize("time_scale", [0, 3])
def test_exact_gp_equals_scikit_learn(time_scale):
    # A length scale too long to matter switches an axis off, so this is k(x, x') exp(-|Δt|/l_t).
    kernel = 9 * RBF([1.2, 1.2, 1e12]) * Matern([1e14, 1e14, time_scale or 1e14], nu=0.5)
    inputs = np.column_stack([np.tile(POSITIONS, (4, 1)), np.repeat([0, 2, 4, 6], 12)])
    reference = GaussianProcessRegressor(kernel, alpha=0.16, optimizer=None)
    reference.fit(inputs, VALUES.ravel() + 5)
    mean, std = reference.predict(np.column_stack([TARGETS, np.full(12, 6)]), return_std=True)
    model = dataclasses.replace(MODEL, time_scale=time_scale, step_period=2)
    ours = ExactGP(model, POSITIONS, VALUES).predict(TARGETS)
    assert np.array(ours) == pytest.approx(np.array([mean - 5, std**2]), abs=1e-7)


def test_an_offset_does_not_average_out():
    model = Model(signal_std=2, offset_std=1, noise_std=1)
    mean, variance = ExactGP(model, [(1, 1)], np.full((4, 1), 3.0)).predict([(1, 1)])
    total = 4 + 1 + 1 / 4
    assert (mean[0], variance[0]) == pytest.approx((3 * 4 / total, 4 - 16 / total))


@pytest.mark.parametrize("values", [VALUES.T, VALUES * np.nan, VALUES[:0]])
def test_exact_gp_refuses_a_bad_table(values):
    with pytest.raises(InputError, match="row per step"):
        ExactGP(MODEL, POSITIONS, values)


def test_one_round_of_averaging_by_hand():
    links = PATH[:3, :3]
    assert mixing_matrix(links, step_size(links)) @ [9, 0, 3] == pytest.approx([6, 4, 2])


def test_averaging_reaches_the_mean_unless_a_link_is_one_way():
    start = np.arange(12.0)
    ends = [
        np.linalg.matrix_power(mixing_matrix(heard, step_size(PATH)), 2000) @ start
        for heard in (PATH, np.tril(PATH))
    ]
    assert np.array(ends) == pytest.approx(np.repeat([[5.5], [0]], 12, axis=1), abs=1e-9)


def test_the_hermite_basis_sums_to_the_kernel():
    features = HermiteBasis(MODEL, 600).features(POSITIONS)
    assert features @ features.T == pytest.approx(9 * RBF(1.2)(POSITIONS), abs=1e-4)


def test_the_hermite_basis_is_orthonormal_under_its_weight():
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    x, y = np.meshgrid(5 + 6 / 12**0.5 * nodes, 1 + 4 / 12**0.5 * nodes)
    phi = HermiteBasis(MODEL, 15)(np.column_stack([x.ravel(), y.ravel()]))
    gram = phi.T * np.outer(weights, weights).ravel() @ phi / (2 * np.pi)
    assert gram == pytest.approx(np.eye(15), abs=1e-8)


def test_only_the_squared_exponential_has_a_hermite_basis():
    with pytest.raises(InputError, match="use squared_exponential"):
        HermiteBasis(Model(kernel="matern32"), 10)


def test_madgp_on_enough_hermite_functions_is_the_exact_gp():
    madgp = MADGP(MODEL, HermiteBasis(MODEL, 600).features, POSITIONS, VALUES)
    exact = np.array(ExactGP(MODEL, POSITIONS, VALUES).predict(TARGETS))
    assert [madgp.mean(TARGETS), madgp.variance(TARGETS)] == pytest.approx(exact, abs=1e-3)


def test_madgp_on_the_hilbert_basis_is_the_papers_filter():
    model = dataclasses.replace(MODEL, basis_size=20, offsets=False)
    gp = KalmanGP(model)
    for values in VALUES:
        gp.update(POSITIONS, values)
    madgp = MADGP(model, model.features, POSITIONS, VALUES)
    expected = np.array(gp.predict(TARGETS))
    assert [madgp.mean(TARGETS), madgp.variance(TARGETS)] == pytest.approx(expected, abs=1e-9)


def test_shares_stand_for_consensus_on_the_matrices_themselves():
    model = dataclasses.replace(MODEL, basis_size=20)
    phi = model.basis(POSITIONS)
    alpha, beta = np.einsum("re,rf->ref", phi, phi), phi * (VALUES.mean(axis=0)[:, None] + 5)
    for _ in range(5):
        alpha, beta = (
            np.array([x[r] + (x[PATH[r] > 0] - x[r]).sum(axis=0) / 3 for r in range(12)])
            for x in (alpha, beta)
        )
    weights = np.linalg.solve(alpha[2] + np.diag(0.16 / 48 / model.weight_std**2), beta[2])
    shares = np.linalg.matrix_power(mixing_matrix(PATH, step_size(PATH)), 5)[2]
    madgp = MADGP(model, model.features, POSITIONS, VALUES, shares)
    assert madgp.mean(TARGETS) == pytest.approx(model.basis(TARGETS) @ weights - 5)
