import numpy as np
import pytest

from kdgp_core import InputError, Model
from kdgp_core.config.params import reject_unknown
from kdgp_core.kalman.basis import Basis


def test_basis_takes_the_lowest_pairs_and_breaks_ties_by_index():
    assert Basis((0, 0), (1, 1), 2).indices.tolist() == [[1, 1], [1, 2]]
    assert Basis((0, 0), (10, 1), 3).indices.tolist() == [[1, 1], [2, 1], [3, 1]]


def test_basis_is_orthonormal_on_its_box():
    basis = Basis((3, -2), (2, 0.5), 20)
    cells = (np.arange(80) + 0.5) / 80
    points = np.stack(np.meshgrid(1 + 4 * cells, -2.5 + cells), axis=-1).reshape(-1, 2)
    phi = basis(points)
    np.testing.assert_allclose(phi.T @ phi * 4 / len(points), np.eye(20), atol=1e-12)


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern32", "matern52"])
@pytest.mark.parametrize("bounds", [(0, 0, 20, 20), (0, 0, 120, 2), (0, 0, 0.5, 0.5)])
def test_automatic_basis_reproduces_the_kernel(kernel, bounds):
    model = Model(bounds=bounds, kernel=kernel, length_scale=4, signal_std=1, noise_std=0.5)
    points = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (100, 2))
    points[:2] = bounds[:2], bounds[2:]
    features = model.features(points)
    assert np.abs(features @ features.T - model.covariance(points, points)).max() < 0.015
    assert not model.basis_warning()


def test_small_basis_warning_names_the_size_needed():
    needed = Model(length_scale=0.5).basis.size
    assert f"basis_size {needed}" in Model(length_scale=0.5, basis_size=50).basis_warning()


def test_values_are_read_as_people_type_them():
    model = Model(
        bounds="[0, 0, 5, 2.5]", mean="−60", noise_std="1e-1", signal_std="4,5",
        basis_size=50.0, offsets="Off", kernel="Matern32",
    )  # fmt: skip
    assert model == Model(
        bounds=(0, 0, 5, 2.5), mean=-60, noise_std=0.1, signal_std=4.5,
        basis_size=50, offsets=False, kernel="matern32",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"length_scale": "wide"}, "length_scale is 'wide'; set it to a number"),
        ({"length_scale": "1,500"}, "set it to a number"),
        ({"length_scale": True}, "set it to a number"),
        ({"mean": float("nan")}, "set it to a number"),
        ({"basis_size": 2.5}, "whole number"),
        ({"basis_size": 100_000}, "240.0 GB of memory; the limit is 6,000"),
        ({"noise_std": -1}, "out of range"),
        ({"noise_std": 1e-9}, "at least 4e-05"),
        ({"kernel": "rbf"}, "choose one of"),
        ({"bounds": (0, 0, 0, 1)}, "x_min, y_min, x_max, y_max"),
    ],
)
def test_bad_values_name_the_cause_and_the_fix(values, message):
    with pytest.raises(InputError, match=message):
        Model(**values)


def test_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'length_scale'"):
        reject_unknown(["lengthscale"], [Model])
