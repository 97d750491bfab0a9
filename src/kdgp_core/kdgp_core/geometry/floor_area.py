"""Which ground belongs to the floor that a plan shows."""

import math

import numpy as np

from kdgp_core.arrays import Bools, Floats
from kdgp_core.geometry.floor_plan import FREE, UNKNOWN, FloorPlan, look_up, pooled, row_ends


def on_floor(plan: FloorPlan, surveyed: Floats, points: Floats, spacing: float) -> Bools:
    """Tell which `points` (n, 2), that lie `spacing` apart, are on the floor.

    The floor is the convex hull of the walls and the `surveyed` places (m, 2), less what the plan
    marks as unknown. A hull needs no closed outer wall, which a door or a window would break.
    """
    from scipy.spatial import ConvexHull  # 7 MB that only those with a plan need

    cells, size = plan.to_cells(points), spacing / plan.resolution
    inside = np.ones(len(cells), dtype=bool)
    if plan.occupied.any():
        hull = ConvexHull(np.vstack([row_ends(plan.occupied), plan.to_cells(surveyed)]))
        for *normal, offset in hull.equations:
            inside &= cells @ normal + offset <= size / 2
    if (plan.occupancy == FREE).any():  # or else the grey is only the colour of the paper
        block = math.ceil(size)  # a SLAM map is speckled with unknown cells
        inside &= look_up(pooled(plan.occupancy != UNKNOWN, block), cells / block, True)
    return inside
