import dataclasses
import doctest

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern
from support.reference import CentralFilter

import kdgp_core.kalman.filter
from kdgp_core import InputError, KalmanGP, Model

SITE = Model(bounds=(2, -1, 9, 3), mean=-50, signal_std=4, length_scale=1.5, noise_std=0.5)


def scatter(rng, model, count):
    return rng.uniform(model.bounds[:2], model.bounds[2:], (count, 2))


def grid_points(estimate):
    return np.stack(np.meshgrid(estimate.x, estimate.y), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize("pattern", ["fixed", "gaps", "joining", "jitter", "moving", "stop and go"])
@pytest.mark.parametrize("time_scale", [0, 6])
@pytest.mark.parametrize(("offsets", "offset_std"), [(True, 1.5), (True, 0.1), (False, 1.5)])
@pytest.mark.parametrize("basis_size", [7, 60])
def test_equals_the_textbook_filter(pattern, time_scale, offsets, offset_std, basis_size):
    model = dataclasses.replace(
        SITE, time_scale=time_scale, offsets=offsets, offset_std=offset_std, basis_size=basis_size
    )
    rng = np.random.default_rng(1)
    gp, central = KalmanGP(model), CentralFilter(model, 12)
    positions = scatter(rng, model, 12)
    for step in range(10):
        ids = rng.permutation(12)
        if pattern == "joining":
            ids = ids[ids >= 9 - step]
        elif pattern == "stop and go":
            ids = ids[ids < 11] if step < 7 else ids
            positions = scatter(rng, model, 12) if step % 3 else positions
        elif pattern != "fixed" and step:
            ids = ids[:8]
        if pattern == "jitter":
            positions += rng.normal(0, 0.03, (12, 2))
        if pattern == "moving" and step > 2:
            positions[::2] = scatter(rng, model, 6)
        values = rng.normal(-50, 4, len(ids))
        gp.advance()
        gp.update(positions[ids], values, ids)
        central.step(np.column_stack([ids, positions[ids], values]))
        estimate = gp.map(15)
        expected = central.map(estimate.x, estimate.y)
        np.testing.assert_allclose(estimate[2:], expected, rtol=0, atol=1e-9)
        np.testing.assert_allclose(
            gp.predict(grid_points(estimate)), np.reshape(expected, (2, -1)), rtol=0, atol=1e-9
        )


@pytest.mark.parametrize(
    ("kernel", "reference", "basis_size"),
    [
        ("squared_exponential", RBF(1.5), 0),
        ("matern52", Matern(1.5, nu=2.5), 1500),
        ("matern32", Matern(1.5, nu=1.5), 3000),
    ],
)
def test_is_within_one_percent_of_scikit_learn(kernel, reference, basis_size):
    model = dataclasses.replace(SITE, kernel=kernel, basis_size=basis_size)
    rng = np.random.default_rng(2)
    positions = scatter(rng, model, 30)
    field = rng.multivariate_normal(np.zeros(30), 16 * reference(positions))
    readings = field + rng.normal(0, 0.5, (3, 30))
    gp = KalmanGP(model)
    for values in readings:
        gp.update(positions, values - 50)
    estimate = gp.map(20)
    exact = GaussianProcessRegressor(16 * reference, alpha=0.25, optimizer=None)
    exact.fit(np.tile(positions, (3, 1)), readings.ravel())
    mean, std = exact.predict(grid_points(estimate), return_std=True)
    assert np.abs(estimate.mean.ravel() + 50 - mean).max() < 0.04
    assert np.abs(np.sqrt(estimate.variance).ravel() - std).max() < 0.04


@pytest.mark.parametrize("offsets", [True, False])
def test_is_within_one_percent_of_the_space_time_gp(offsets):
    model = dataclasses.replace(SITE, time_scale=100, step_period=25, offsets=offsets)
    rng = np.random.default_rng(3)
    positions, times = scatter(rng, model, 60), np.repeat(25.0 * np.arange(5), 12)
    prior = 16 * RBF(1.5)(positions) * np.exp(-np.abs(times[:, None] - times) / 100)
    prior += 0.25 * np.eye(60)
    values = rng.multivariate_normal(np.zeros(60), prior)
    gp = KalmanGP(model)
    for step in np.arange(60).reshape(5, 12):
        gp.advance()
        gp.update(positions[step], values[step] - 50)
    estimate = gp.map(20)
    cross = 16 * RBF(1.5)(grid_points(estimate), positions) * np.exp(-(100 - times) / 100)
    gain = np.linalg.solve(prior, cross.T).T
    std = np.sqrt(16 - (gain * cross).sum(axis=1))
    assert np.abs(estimate.mean.ravel() + 50 - gain @ values).max() < 0.04
    assert np.abs(np.sqrt(estimate.variance).ravel() - std).max() < 0.04


def test_repeats_cannot_average_away_an_offset_but_moving_can():
    model = dataclasses.replace(SITE, offset_std=3, offset_radius=1e-4, basis_size=200)
    still, shuffling = KalmanGP(model), KalmanGP(model)
    for step in range(200):
        still.update((5, 1), -45)
        shuffling.update((5 + 2e-4 * (step % 2), 1), -45)
    # One reading with noise 3² on a prior of 4² leaves 16·9/25.
    assert still.predict((5, 1))[1] == pytest.approx(16 * 9 / 25, rel=0.01)
    assert shuffling.predict((5, 1))[1] < 0.2


def test_jitter_of_a_standing_receiver_is_not_taken_for_a_slope():
    model, rng = dataclasses.replace(SITE, offset_std=3), np.random.default_rng(5)
    positions = scatter(rng, model, 6)
    steady, jittery = KalmanGP(model), KalmanGP(model)
    for step, values in enumerate(rng.normal(-50, 4, 6) + rng.normal(0, 0.5, (100, 6))):
        steady.update(positions, values)
        jittery.update(positions + bool(step) * rng.uniform(-0.05, 0.05, (6, 2)), values)
    np.testing.assert_allclose(jittery.map(15)[2:], steady.map(15)[2:], rtol=0, atol=1e-9)


def test_utm_coordinates_give_the_same_map():
    shift = np.array([512_000.0, 5_403_000.0])
    far = dataclasses.replace(SITE, bounds=tuple(np.add(SITE.bounds, np.tile(shift, 2))))
    positions = scatter(np.random.default_rng(4), SITE, 10)
    near_gp, far_gp = KalmanGP(SITE), KalmanGP(far)
    near_gp.update(positions, -50 + positions[:, 0])
    far_gp.update(positions + shift, -50 + positions[:, 0])
    np.testing.assert_allclose(far_gp.map()[2:], near_gp.map()[2:], atol=1e-6)


def test_prediction_returns_to_the_prior():
    gp = KalmanGP(dataclasses.replace(SITE, time_scale=1))
    gp.update((5, 1), -30)
    gp.advance(100)
    np.testing.assert_allclose(gp.predict([(5, 1), (500, 0)]), [[-50, -50], [16, 16]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([(1, 2, 3)], [0]), "shape"),
        (([(5, 1)], [0, 1]), "one value per position"),
        (([(5, 1)], [np.nan]), "NaN"),
        (([(500, 1)], [0]), "widen bounds"),
        (([(5, 1), (6, 1)], [0, 0], [3, 3]), "own id"),
        ((np.zeros((100_000, 2)), np.zeros(100_000)), "GB of memory"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(arguments, message):
    gp = KalmanGP(SITE)
    with pytest.raises(InputError, match=message):
        gp.update(*arguments)
    assert gp.state is None


def test_docstring_example_runs():
    assert doctest.testmod(kdgp_core.kalman.filter) == (0, 3)
