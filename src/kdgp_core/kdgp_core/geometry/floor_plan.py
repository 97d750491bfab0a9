"""A building's plan: what to draw, and which cells are walls."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdgp_core.arrays import Floats, Ints

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
UNKNOWN_INK = 50  # map_saver's grey


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """Arrays are shaped (row, column), with row 0 at the bottom, as in an OccupancyGrid."""

    occupancy: NDArray[np.int8]  # FREE to OCCUPIED, or UNKNOWN
    ink: NDArray[np.uint8]  # the picture: 0 is blank paper and 255 is black
    resolution: float  # metres per cell
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)  # x, y and yaw of the lower left corner

    @cached_property
    def occupied(self) -> NDArray[np.bool_]:
        """Which cells are walls."""
        return self.occupancy == OCCUPIED

    @cached_property
    def unexplored(self) -> NDArray[np.bool_]:
        """Which cells are map_saver's grey, or transparent. Any other shade may be a room's."""
        is_grey_paper = not (self.occupancy == FREE).any()
        marked = (self.ink == UNKNOWN_INK) | (self.ink == 0)
        return np.asarray(marked & (self.occupancy == UNKNOWN) & (not is_grey_paper))

    @property
    def bounds(self) -> tuple[float, ...]:
        """x_min, y_min, x_max, y_max of the whole picture."""
        rows, columns = self.occupancy.shape
        return self._around([(0, 0), (columns, 0), (columns, rows), (0, rows)])

    @property
    def known_bounds(self) -> tuple[float, ...]:
        """The bounds without the unknown margin that a SLAM map has."""
        if not (self.occupancy == FREE).any():
            return self.bounds
        return self._around(row_ends(self.occupancy != UNKNOWN))

    def to_site(self, cells: ArrayLike) -> Floats:
        """Return the x, y of places (..., 2) given as column, row. Cell (0, 0) spans 0 to 1."""
        return np.asarray(cells, dtype=float) @ self._axes + self.origin[:2]

    def from_pixels(self, pixels: ArrayLike) -> Floats:
        """Return the x, y of `pixels` (..., 2), which count from the top left."""
        return self.to_site(np.multiply(pixels, (1, -1)) + np.array([0, len(self.occupancy)]))

    def to_cells(self, points: ArrayLike) -> Floats:
        """Return the column, row of `points` (..., 2), with their fractions."""
        return np.subtract(points, self.origin[:2]) @ self._axes.T / self.resolution**2

    def occupancy_at(self, points: ArrayLike) -> NDArray[np.int8]:
        """Return the occupancy under `points` (..., 2). It is UNKNOWN off the plan."""
        return look_up(self.occupancy, self.to_cells(points), UNKNOWN)

    def picture(self, bounds: tuple[float, ...], cells: int) -> Floats:
        """Return the ink, 0 to 1, on an upright grid (y, x) whose cells fill `bounds` exactly.

        The longer side has `cells` cells. However few they are, no line of the plan is lost.
        """
        low, sides = np.array(bounds[:2]), np.subtract(bounds[2:], bounds[:2])
        counts = np.maximum(np.rint(cells * sides / sides.max()), 1).astype(int)
        steps = sides / counts
        x, y = (low[d] + steps[d] * (np.arange(counts[d]) + 0.5) for d in (0, 1))
        centres = self.to_cells(np.stack(np.meshgrid(x, y), axis=-1))
        block = max(math.ceil(steps.max() / self.resolution - 1e-6), 1)
        return look_up(pooled(self.ink, block), centres / block, 0) / 255.0

    def _around(self, cells: ArrayLike) -> tuple[float, ...]:
        points = self.to_site(cells)
        return tuple(round(float(edge), 9) for edge in (*points.min(0), *points.max(0)))

    @property
    def _axes(self) -> Floats:
        """One cell's step along a row, and one along a column."""
        along = cmath.rect(self.resolution, self.origin[2])
        return np.array([[along.real, along.imag], [-along.imag, along.real]])


def row_ends(marked: NDArray[np.bool_]) -> Ints:
    """Return the outer corners of each row's first and last marked cell, as column, row."""
    rows = np.flatnonzero(marked.any(axis=1))
    first, past = marked[rows].argmax(axis=1), marked.shape[1] - marked[rows, ::-1].argmax(axis=1)
    return np.vstack([np.c_[x, y] for x in (first, past) for y in (rows, rows + 1)])


def look_up(grid: NDArray[Any], cells: Floats, outside: int) -> NDArray[Any]:
    """Return the entries of `grid` at `cells` (..., 2), given as column, row."""
    column, row = cells[..., 0], cells[..., 1]
    inside = (column >= 0) & (column < grid.shape[1]) & (row >= 0) & (row < grid.shape[0])
    found = np.full(inside.shape, outside, grid.dtype)
    found[inside] = grid[row[inside].astype(int), column[inside].astype(int)]
    return found


def pooled(grid: NDArray[Any], block: int) -> NDArray[Any]:
    """Return the largest entry of each square of `block` by `block` cells."""
    if block > 1:
        for axis in 1, 0:
            grid = np.maximum.reduceat(grid, np.arange(0, grid.shape[axis], block), axis)
    return grid
