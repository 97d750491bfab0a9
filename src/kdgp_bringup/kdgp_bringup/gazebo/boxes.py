"""A floor plan's occupied cells as few boxes, and those as one mesh."""

import numpy as np
from numpy.typing import NDArray

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan, pooled

MAX_BOXES = 100_000
FEW_BOXES = 300  # Gazebo takes minutes to load thousands

# Two triangles for each side of a unit cube, anticlockwise from outside. Corner i is i's bits.
_SIDES = [(0, 4, 6, 2), (1, 3, 7, 5), (0, 1, 5, 4), (2, 6, 7, 3), (0, 2, 3, 1), (4, 5, 7, 6)]
_TRIANGLES = np.array(_SIDES)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 1) >> np.arange(3) & 1
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def wall_boxes(plan: FloorPlan, slack: float) -> Ints:
    """Return left, bottom, right and top of boxes that cover the walls, in the plan's cells.

    A ragged plan is smoothed to fewer boxes, which reach at most `slack` metres further.
    """
    for block in range(1, int(slack / plan.resolution + 1e-9) + 2):
        boxes = block * _rectangles(pooled(plan.occupied, block))
        if len(boxes) <= FEW_BOXES:
            break
    if len(boxes) > MAX_BOXES:
        raise InputError(
            f"the floor plan's walls make {len(boxes):,} boxes, and Gazebo is given at most "
            f"{MAX_BOXES:,}; erase its speckle, or add simulator:=kinematic"
        )
    return boxes


def format_mesh(centres: Floats, sizes: Floats) -> bytes:
    """Return boxes, given as two arrays (n, 3), as one binary STL file."""
    facets = np.zeros((len(centres), len(_TRIANGLES)), _FACET)
    facets["corners"] = centres[:, None, None] + (_TRIANGLES - 0.5) * sizes[:, None, None]
    facets["normal"] = np.cross(*np.diff(_TRIANGLES, axis=1).swapaxes(0, 1))
    return bytes(80) + facets.size.to_bytes(4, "little") + facets.tobytes()


def _rectangles(occupied: NDArray[np.bool_]) -> Ints:
    """Cut each row into runs, and stack the runs that have the same ends."""
    rows, columns = np.nonzero(np.diff(occupied, axis=1, prepend=False, append=False))
    runs = np.column_stack([columns[::2], columns[1::2], rows[::2]])
    left, right, row = runs[np.lexsort(runs.T[::-1])].T
    continues = (np.diff(left) == 0) & (np.diff(right) == 0) & (np.diff(row) == 1)
    first, last = np.r_[True, ~continues][: len(row)], np.r_[~continues, True][: len(row)]
    return np.column_stack([left[first], row[first], right[first], row[last] + 1])
