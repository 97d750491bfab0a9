import math

import numpy as np
import pytest

from kdgp_core import InputError, Model
from kdgp_core.fit import fit

TRUE = Model(kernel="matern52", mean=-60, signal_std=6, length_scale=5, offset_std=2, noise_std=1)


def survey(places, scans, model=TRUE, size=(40, 40), seed=0):
    """Readings drawn from `model`, with 1 to `scans` at each place."""
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, size, (places, 2))
    covariance = model.covariance(positions, positions) + model.offset_std**2 * np.eye(places)
    means = model.mean + np.linalg.cholesky(covariance) @ rng.normal(size=places)
    labels = np.repeat(np.arange(places), rng.integers(1, scans + 1, places))
    return positions[labels], means[labels] + model.noise_std * rng.normal(size=len(labels))


@pytest.mark.parametrize("places", [300, 500], ids=["one block", "two blocks"])
@pytest.mark.slow
def test_the_model_that_made_the_readings_is_found(places):
    result = fit(*survey(places, 10), {"kernel": "matern52"})
    for name, share in {"signal_std": 0.3, "length_scale": 0.3, "offset_std": 0.15}.items():
        assert getattr(result.model, name) == pytest.approx(getattr(TRUE, name), rel=share)
    assert result.model.noise_std == pytest.approx(1, rel=0.05)
    assert result.model.mean == pytest.approx(-60, abs=4)
    assert 0.92 < result.cv_coverage < 0.98
    assert 2 < result.cv_rmse < 0.6 * result.spread
    assert not result.notes


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern32"])
@pytest.mark.slow
def test_clear_evidence_chooses_the_kernel(kernel):
    model = Model(kernel=kernel, length_scale=10, offset_std=0.02, noise_std=0.02)
    assert fit(*survey(250, 5, model)).model.kernel == kernel


def test_fit_follows_the_units_and_the_origin():
    positions, values = survey(60, 5)
    near, far = fit(positions, values), fit(100 * positions + (5e5, 5.4e6), 1e-6 * values)
    assert far.model.length_scale == pytest.approx(100 * near.model.length_scale, rel=0.01)
    assert far.model.offset_std == pytest.approx(1e-6 * near.model.offset_std, rel=0.01)
    assert far.cv_rmse == pytest.approx(1e-6 * near.cv_rmse, rel=0.01)


def test_given_parameters_stay():
    fixed = {"length_scale": "3", "mean": -50, "offsets": "false", "time_scale": 60}
    model = fit(*survey(40, 5), fixed).model
    assert (model.length_scale, model.mean, model.time_scale) == (3, -50, 60)
    assert model.offset_std == 0


def test_a_fitted_model_given_back_is_kept():
    readings = survey(40, 5)
    model = fit(*readings).model
    assert fit(*readings, model.as_dict()).model == model


def test_bounds_leave_room_for_one_more_row_of_places():
    grid = np.array([(x, y) for x in range(0, 10, 2) for y in range(0, 6, 2)])
    assert fit(grid, grid.sum(axis=1)).model.bounds == (-3, -3, 11, 7)


LINE = np.linspace(0, 100, 40)


@pytest.mark.parametrize(
    ("positions", "values", "note"),
    [
        ([(1, 2)], [-50], "placeholders"),
        ([(1, 2)] * 3, [-50, -51, -49], "rough"),
        ([(0, 0), (3, 0)], [-50, -60], "rough"),
        (np.c_[LINE, LINE % 7], 0 * LINE, "placeholders"),
        (np.c_[LINE, 0 * LINE], np.sin(LINE / 9), "rarely repeat"),
        (np.c_[LINE, LINE], LINE, "rarely repeat"),
    ],
    ids=["one reading", "one place", "two places", "constant", "collinear", "diagonal"],
)
def test_degenerate_surveys_give_a_usable_model_and_say_so(positions, values, note):
    result = fit(positions, values)
    bounds = result.model.bounds
    assert (np.array(positions) > bounds[:2]).all() and (np.array(positions) < bounds[2:]).all()
    assert min(values) <= result.model.mean <= max(values)
    assert not result.model.basis_warning()
    assert any(note in line for line in result.notes)
    assert math.isnan(result.cv_rmse) == math.isnan(result.cv_coverage) == (result.places == 1)


@pytest.mark.slow
def test_detail_past_the_automatic_basis_is_smoothed_unless_a_size_is_given():
    readings = survey(300, 5, Model(length_scale=2, offset_std=0.3), size=(1000, 1))
    held = fit(*readings, {"kernel": "matern32"})
    assert "length_scale is held" in held.notes[0]
    assert not held.model.basis_warning()
    free = fit(*readings, {"kernel": "matern32", "basis_size": 5000})
    assert free.model.length_scale < 0.6 * held.model.length_scale


@pytest.mark.slow
def test_a_long_walk_counts_its_scatter_as_offsets():
    rng = np.random.default_rng(0)
    time = np.linspace(0, 300, 100_000)
    positions = 20 * np.column_stack([np.sin(time), np.sin(0.618 * time)])
    values = 6 * np.sin(positions / 4).sum(axis=1) + 3 * rng.normal(size=len(time))
    result = fit(positions, values, {"kernel": "squared_exponential"})
    assert math.hypot(result.model.offset_std, result.model.noise_std) == pytest.approx(3, rel=0.05)
    assert result.model.offset_std > 2.5
    assert 0.01 < result.model.offset_radius < 0.04  # its readings are 0.05 apart


@pytest.mark.parametrize("wander", [0.02, 0.3])
def test_stops_with_a_wandering_fix_still_separate_offsets_from_noise(wander):
    rng = np.random.default_rng(0)
    stops = np.array([(x, y) for x in range(0, 40, 4) for y in range(0, 40, 4)])
    means = 6 * np.sin(stops / 8).sum(axis=1) + 3 * rng.normal(size=100)
    positions = np.repeat(stops, 20, axis=0) + wander * rng.normal(size=(2000, 2))
    model = fit(positions, np.repeat(means, 20) + rng.normal(size=2000)).model
    assert (model.offset_std, model.noise_std) == pytest.approx((3, 1), rel=0.2)
    assert 3 * wander < model.offset_radius < 2


@pytest.mark.parametrize(
    ("positions", "values", "fixed", "cause"),
    [
        ([], [], {}, "no readings"),
        ([(0, 0)], [math.nan], {}, "NaN"),
        ([(0, 0)], [1e300], {}, "rescale"),
        ([(0, 0)], [1], {"lenght_scale": 1}, "did you mean 'length_scale'"),
        ([(0, 0)], [1], {"signal_std": 1e6, "noise_std": 1e-6}, "too small"),
        ([(11, 0)], [1], {"bounds": (0, 0, 10, 10)}, r"\(11, 0\) is outside"),
    ],
)
def test_bad_input_is_named(positions, values, fixed, cause):
    with pytest.raises(InputError, match=cause):
        fit(positions, values, fixed)
