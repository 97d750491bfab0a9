"""A floor plan's occupied cells as few boxes."""

import numpy as np
from numpy.typing import NDArray

from kdgp_core.arrays import Ints
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan, pooled

MAX_BOXES = 10_000
_FEW_BOXES = 500


def wall_boxes(plan: FloorPlan, slack: float) -> Ints:
    """Return left, bottom, right and top of boxes that cover the walls, in the plan's cells.

    A ragged plan is smoothed to fewer boxes, which reach at most `slack` metres further.
    """
    for block in range(1, int(slack / plan.resolution + 1e-9) + 2):
        boxes = block * _rectangles(pooled(plan.occupied, block))
        if len(boxes) <= _FEW_BOXES:
            break
    if len(boxes) > MAX_BOXES:
        raise InputError(
            f"the floor plan's walls make {len(boxes):,} boxes, and Gazebo is given at most "
            f"{MAX_BOXES:,}; erase its speckle, or add simulator:=kinematic"
        )
    return boxes


def _rectangles(occupied: NDArray[np.bool_]) -> Ints:
    """Cut each row into runs, and stack the runs that have the same ends."""
    rows, columns = np.nonzero(np.diff(occupied, axis=1, prepend=False, append=False))
    runs = np.column_stack([columns[::2], columns[1::2], rows[::2]])
    left, right, row = runs[np.lexsort(runs.T[::-1])].T
    continues = (np.diff(left) == 0) & (np.diff(right) == 0) & (np.diff(row) == 1)
    first, last = np.r_[True, ~continues][: len(row)], np.r_[~continues, True][: len(row)]
    return np.column_stack([left[first], row[first], right[first], row[last] + 1])
