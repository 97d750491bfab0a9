"""The paper's changing field: a point source in a turning wind, on [0, 10]².

    ∂f/∂t - ∇·(v f) = ∇·(D ∇f) + C             v = [2(x₁ + x₂ - t), x₂ - x₁ + t]
    D = 0.005 (x₁² + x₂²) + 0.01 x₁x₂ + 0.02    C = exp(-‖x - (6, 6)‖² / 0.007)

That wind grows without bound, so its t rises from 0 to 16 and then swings between 16 and 6. The
field then repeats, and the frames up to the end of one swing serve a run of any length.
"""

import functools
import math

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import erf

from field_sim.solver import ConvectionDiffusion
from kdgp_core.arrays import Floats
from kdgp_core.kalman.grid import grid_points

_SIDE = 10.0
_TURN = 16.0
_SWING = 20.0  # a longer one would sweep the plume into a corner, where it piles up
_CELLS = 100
_FRAME_TIME = 0.125
_WARM_UP_FRAMES = 8  # so that the plume has formed by step 1


class Plume:
    """The solution, stretched over `bounds`. Step 1 is t = 0, and f is zero off the site."""

    def __init__(self, bounds: tuple[float, ...], strength: float, time_per_step: float) -> None:
        self._corner = np.array(bounds[:2])
        self._size = np.subtract(bounds[2:], bounds[:2])
        self._strength = strength
        self._time_per_step = time_per_step

    def at(self, step: int, points: Floats) -> Floats:
        """Return the values at `points` (n, 2)."""
        time = (step - 1) * self._time_per_step
        whole, part = divmod(min(time, _TURN + (time - _TURN) % _SWING) / _FRAME_TIME, 1)
        field = _frame(int(whole))
        if part:
            field = (1 - part) * field + part * _frame(int(whole) + 1)
        # Mirror cells of opposite sign put the zero on the edge itself.
        padded = np.pad(field, 1, mode="edge")
        padded[[0, -1]] *= -1
        padded[:, [0, -1]] *= -1
        indices = np.clip((points - self._corner) / self._size, 0, 1) * _CELLS + 0.5
        values = map_coordinates(padded, indices.T[::-1], order=1)
        return np.asarray(self._strength * np.maximum(values, 0.0))

    def on_grid(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return the values on a grid, shaped (y, x)."""
        return self.at(step, grid_points(x, y)).reshape(len(y), len(x))


def equation(cells: int) -> tuple[ConvectionDiffusion, Floats]:
    """Return the solver and C. The source is narrower than a cell, so C is its exact average."""
    solver = ConvectionDiffusion(_SIDE, cells, _wind, _diffusivity)
    width = math.sqrt(0.007)
    integral = math.sqrt(math.pi) / 2 * width * erf((solver.edges - 6) / width)
    along_axis = np.diff(integral) / np.diff(solver.edges)
    return solver, np.outer(along_axis, along_axis)


def _wind(x: Floats, y: Floats, time: float) -> tuple[Floats, Floats]:
    t = time if time < _TURN else _TURN - _SWING / 2 + abs((time - _TURN) % _SWING - _SWING / 2)
    return -2 * (x + y - t), -(y - x + t)  # the equation's sign carries the field along -v


def _diffusivity(x: Floats, y: Floats) -> Floats:
    return 0.005 * (x**2 + y**2) + 0.01 * x * y + 0.02


def _frame(index: int) -> Floats:
    for earlier in range(-_WARM_UP_FRAMES, index):  # in order, so that no call recurses deeply
        _solved(earlier)
    return _solved(index)


@functools.cache  # 24 MB at most, shared by all plumes
def _solved(index: int) -> Floats:
    if index == -_WARM_UP_FRAMES:
        return np.zeros((_CELLS, _CELLS))
    solver, source = equation(_CELLS)
    return solver.advance(_solved(index - 1), source, (index - 1) * _FRAME_TIME, _FRAME_TIME)
