"""Nested grids over the whole plane, which need no bounds.

Grid 0 has square cells of side 1. Each further grid doubles their area, across and up in turn,
so a cell of one grid lies within a cell of every coarser one.
"""

import bisect
import math

import numpy as np

from kdgp_core.arrays import Floats, Ints

FINEST, COARSEST = -80, 80  # sides of about 1e-12 and 1e12
_ORIGIN = -1000 * math.pi  # keeps the cells' edges off the round numbers where sensors stand


def cell_labels(positions: Floats, grid: int | Ints, owners: Ints | None = None) -> Ints:
    """Number the occupied cells from 0. Positions of different `owners` never share one."""
    across = np.floor(np.ldexp(positions[:, 0] - _ORIGIN, -((grid + 1) // 2)))
    up = np.floor(np.ldexp(positions[:, 1] - _ORIGIN, -(grid // 2)))
    keys = np.array([up, across] if owners is None else [up, across, owners])
    order = np.lexsort(keys)
    labels = np.zeros(len(order), dtype=np.int64)
    labels[order[1:]] = np.cumsum(np.diff(keys[:, order]).any(axis=0))
    return labels


def finest_grid(positions: Floats, most: int, start: int = FINEST) -> int:
    """Return the first grid from `start` on in which the positions occupy at most `most` cells."""

    def fits(grid: int) -> bool:
        return bool(cell_labels(positions, grid).max() < most)

    if len(positions) <= most:
        return start
    for grid in start, start + 1:  # cells that were enough until now are nearly so still
        if fits(grid):
            return grid
    return start + bisect.bisect_left(range(start, COARSEST), True, key=fits)


def grid_with_side(side: float) -> int:
    """Return the coarsest grid whose cells are no wider than `side`."""
    return 2 * (math.frexp(side)[1] - 1)
