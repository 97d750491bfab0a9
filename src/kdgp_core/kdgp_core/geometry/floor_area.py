"""Which ground belongs to the floor that a plan shows."""

import math

import numpy as np

from kdgp_core.arrays import Bools, Floats, Ints
from kdgp_core.geometry.floor_plan import FREE, UNKNOWN, FloorPlan, look_up, pooled, row_ends


def on_floor(plan: FloorPlan, surveyed: Floats, points: Floats, spacing: float) -> Bools:
    """Tell which `points` (n, 2), that lie `spacing` apart, are on the floor.

    The floor is the convex hull of the outer walls and the `surveyed` places (m, 2), less what the
    plan marks as unknown. A hull needs no closed wall, which a door or a window would break.
    """
    cells, places, size = plan.to_cells(points), plan.to_cells(surveyed), spacing / plan.resolution
    # A plan with no free cell is drawn on grey paper.
    known = (plan.occupancy != UNKNOWN) | ~(plan.occupancy == FREE).any()
    outline = row_ends(plan.occupied)
    if not len(outline) or 2 * _within(outline, places, size / 2).sum() < len(places):
        outline = row_ends(known)  # walls that leave most places outside are not the outer ones
    block = math.ceil(size)  # a SLAM map is speckled with unknown cells
    is_known = look_up(pooled(known, block), cells / block, True)
    return is_known & _within(np.vstack([outline, places]), cells, size / 2)


def _within(corners: Floats | Ints, points: Floats, slack: float) -> Bools:
    from scipy.spatial import ConvexHull  # 7 MB that only those with a plan need

    inside = np.ones(len(points), dtype=bool)
    for *normal, offset in ConvexHull(corners).equations:
        inside &= points @ normal + offset <= slack
    return inside
