import numpy as np
import pytest
from sklearn.gaussian_process.kernels import RBF, Matern

from field_sim import plume
from field_sim.plume import Plume
from field_sim.radio import RadioField
from field_sim.random_field import RandomField
from field_sim.walls import count_crossings
from field_sim.world import World
from kdgp_core import Model
from kdgp_core.geometry.walls import Walls

SQUARE = (0, 0, 10, 10)
AXIS = np.linspace(0, 10, 101)


def plume_at(time):
    return Plume(SQUARE, 1.0, time).on_grid(2, AXIS, AXIS)


@pytest.mark.parametrize(("time", "bearing"), [(0, 190), (8, 260), (16, 305)])
@pytest.mark.slow
def test_the_plume_sweeps_from_west_to_south_east(time, bearing):
    field = plume_at(time)
    east, north = (field.sum(axis=axis) @ (AXIS - 6) for axis in (0, 1))
    assert np.degrees(np.arctan2(north, east)) % 360 == pytest.approx(bearing, abs=10)
    assert 0.0025 < field.max() < 0.012


@pytest.mark.parametrize("cells", [25, 100])
def test_the_source_keeps_its_mass_on_any_grid(cells):
    _, source = plume.equation(cells)
    assert source.mean() * 100 == pytest.approx(np.pi * 0.007)


@pytest.mark.slow
def test_the_cycle_closes_without_a_seam():
    solver, source = plume.equation(100)
    cyclic = Plume(SQUARE, 1.0, 0.125)
    last, first = (cyclic.on_grid(step, solver.centres, solver.centres) for step in (288, 289))
    assert solver.advance(last, source, 35.875, 0.125) == pytest.approx(first, abs=1e-8)


@pytest.mark.slow
def test_an_endless_plume_needs_only_one_cycle_of_frames():
    endless = Plume(SQUARE, 1.0, 0.25)
    assert np.array_equal(endless.on_grid(80 * 10**7 + 69, AXIS, AXIS), plume_at(17))
    assert plume._solved.cache_info().currsize < 300


@pytest.mark.slow
def test_the_plume_keeps_its_scale_through_a_whole_swing():
    peaks = [plume_at(time).max() for time in range(37)]
    assert min(peaks) > 0.0025
    assert max(peaks) < 0.015


def test_the_plume_stretches_over_the_site_and_is_zero_off_it():
    far = Plume((5e5, 4e6, 5e5 + 200, 4e6 + 50), 3.0, 1.0)
    assert far.on_grid(2, 5e5 + 20 * AXIS, 4e6 + 5 * AXIS) == pytest.approx(3 * plume_at(1))
    assert far.at(2, np.array([[5e5 - 1, 4e6 + 20]])) == pytest.approx(0)


def test_the_plume_moves_smoothly_between_frames():
    assert plume_at(1.0625) == pytest.approx((plume_at(1) + plume_at(1.125)) / 2)


@pytest.mark.parametrize(
    ("kernel", "reference"),
    [("squared_exponential", RBF(2)), ("matern32", Matern(2)), ("matern52", Matern(2, nu=2.5))],
)
@pytest.mark.slow
def test_draws_have_the_space_time_kernel_as_their_covariance(kernel, reference):
    model = Model(kernel=kernel, mean=7, signal_std=3, length_scale=2, time_scale=10, step_period=2)
    rng = np.random.default_rng(1)
    shape = np.array([[0, 0], [1, 0], [0, 2], [3, 3]])
    # Copies of the shape far apart are as good as further draws.
    copies = 100.0 * np.arange(50)
    draws = [RandomField(model, rng) for _ in range(5)]

    def samples(step, x, y):
        return np.ravel([draw.on_grid(step, copies + x, copies + y) for draw in draws]) - 7

    now, later = (np.column_stack([samples(step, *point) for point in shape]) for step in (1, 4))
    expected = 9 * reference(shape)
    assert now.T @ now / len(now) == pytest.approx(expected, abs=0.45)
    assert now.T @ later / len(now) == pytest.approx(np.exp(-0.6) * expected, abs=0.45)
    # The increment over a short distance tells the kernels apart.
    assert np.var(now[:, 0] - now[:, 1]) == pytest.approx(18 - 2 * expected[0, 1], rel=0.08)


def test_distance_is_to_the_nearest_point_of_any_wall():
    points = np.array([[2, 3], [7, 4], [20, 21.5]])
    assert Walls((0, 0, 4, 0, 20, 20, 20, 20)).distance(points) == pytest.approx([3, 5, 1.5])


def test_a_joint_between_two_walls_counts_once():
    walls = (1, -1, 1, 0, 1, 1, 1, 0, 3, -9, 3, 9)
    points = np.array([[2, 0], [0.5, 0], [-2, 0], [4, 1], [2, 5], [0, 0]])
    assert count_crossings(np.zeros(2), points, walls).tolist() == [1, 0, 0, 2, 0, 0]


def test_radio_loses_power_with_distance_and_walls_but_not_in_a_doorway():
    walls = (5, -9, 5, -1, 5, 1, 5, 9)
    world = World(path_loss_exponent=2, wall_loss=6, shadowing_std=0, walls=walls)
    field = RadioField(world, (0, 0), SQUARE, np.random.default_rng(0))
    points = np.array([[0, 0], [1, 0], [10, 0], [8, 6], [-100, 0]])
    assert field.at(1, points) == pytest.approx([-35, -35, -55, -61, -75])


def test_shadowing_has_the_given_spread_and_length():
    world = World(path_loss_exponent=0, shadowing_std=5, shadowing_length=2)
    axis = np.arange(0.0, 200)
    field = RadioField(world, (5, 5), SQUARE, np.random.default_rng(0)).on_grid(1, axis, axis) + 35
    assert field.std() == pytest.approx(5, rel=0.06)
    assert np.mean(field[2:] * field[:-2]) / field.var() == pytest.approx(np.exp(-0.5), abs=0.04)
