import numpy as np
import pytest

from field_sim.solver import ConvectionDiffusion


def uniform(value):
    return lambda x, y: np.full_like(x, value)


def gaussian(solver, centre, variance):
    x, y = np.meshgrid(solver.centres, solver.centres)
    return np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / (2 * variance)) / variance


def drifting_puff_error(cells):
    """A puff moves by ∫u dt, and its variance grows by 2Dt."""
    solver = ConvectionDiffusion(10, cells, lambda x, y, t: (1 + 0 * x, -t + 0 * y), uniform(0.2))
    field, pieces = gaussian(solver, (4.5, 5.3), 0.3), cells // 10
    for piece in range(pieces):
        field = solver.advance(field, np.zeros_like(field), piece / pieces, 1 / pieces)
    return np.abs(field - gaussian(solver, (5.5, 4.8), 0.7)).max()


def steady_state_error(cells):
    """C is worked out by hand so that f = sin πx sin πy, with u = (x, y²) and D = 1 + x."""
    solver = ConvectionDiffusion(1, cells, lambda x, y, t: (x, y**2), lambda x, y: 1 + x)
    x, y = np.meshgrid(solver.centres, solver.centres)
    f = np.sin(np.pi * x) * np.sin(np.pi * y)
    f_x = np.pi * np.cos(np.pi * x) * np.sin(np.pi * y)
    f_y = np.pi * np.sin(np.pi * x) * np.cos(np.pi * y)
    source = (1 + 2 * y) * f + x * f_x + y**2 * f_y - f_x + 2 * np.pi**2 * (1 + x) * f
    return np.abs(solver.advance(np.zeros_like(f), source, 0, 0.6) - f).max()


@pytest.mark.parametrize(
    ("error", "grids"), [(drifting_puff_error, (50, 100, 200)), (steady_state_error, (10, 20, 40))]
)
def test_converges_to_closed_forms_at_second_order(error, grids):
    errors = np.array([error(cells) for cells in grids])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.15)
    assert errors[-1] < 0.005


def test_mass_is_what_the_source_added_while_nothing_reaches_the_edge():
    solver = ConvectionDiffusion(
        10, 60, lambda x, y, t: (5 - x + y / 5, x - y), lambda x, y: 0.01 + x * y / 1000
    )
    source = np.zeros((60, 60))
    source[30, 28] = 3.0
    assert solver.advance(np.zeros_like(source), source, 0, 0.5).sum() == pytest.approx(1.5, 1e-12)


@pytest.mark.parametrize("speed", [0, 1, -300])
@pytest.mark.parametrize("diffusivity", [1e-6, 5.0])
def test_stays_between_zero_and_its_start_at_any_peclet_number(speed, diffusivity):
    solver = ConvectionDiffusion(
        10, 30, lambda x, y, t: (speed + 0 * x, -speed + 0 * y), uniform(diffusivity)
    )
    start = np.random.default_rng(0).integers(0, 2, (30, 30)).astype(float)
    field = solver.advance(start, np.zeros_like(start), 0, 0.02)
    assert field.min() >= 0
    assert 0 < field.max() <= 1 + 1e-12


def test_what_leaves_by_one_edge_does_not_enter_by_the_other():
    solver = ConvectionDiffusion(1, 10, lambda x, y, t: (1 + 0 * x, 0 * y), uniform(1e-9))
    start = np.zeros((10, 10))
    start[:, -1] = 1
    assert solver.advance(start, np.zeros_like(start), 0, 1).max() < 1e-6
