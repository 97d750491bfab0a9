"""Which ground belongs to the floor that a plan shows."""

import math

import numpy as np

from kdgp_core.arrays import Bools, Floats, Ints
from kdgp_core.geometry.floor_plan import FloorPlan, look_up, pooled, row_ends

_WIDEST_DOOR = 3.0  # metres; a wider gap between walls may lead outdoors
_MOST_BLOCKS = 400  # along the plan, in which the outdoors is sought


def on_floor(
    plan: FloorPlan, surveyed: Floats, points: Floats, spacing: float, *, well_inside: bool = False
) -> Bools:
    """Tell which `points` (n, 2), that lie `spacing` apart, are on the floor.

    The floor is the convex hull of the outer walls and the `surveyed` places (m, 2), less what the
    plan marks as unknown, and less its yards. A hull needs no closed wall, which a door or a window
    would break. `well_inside` leaves out the hull's rim, where a sliver may lie past a bent wall.
    """
    cells, places, size = plan.to_cells(points), plan.to_cells(surveyed), spacing / plan.resolution
    known, outline = ~plan.unexplored, row_ends(plan.occupied)
    # Walls that leave most places outside are not the outer ones.
    is_walled = len(outline) and 2 * _within(outline, places, size / 2).sum() >= len(places)
    corners = np.vstack([outline if is_walled else row_ends(known), places])
    block = math.ceil(size)  # a SLAM map is speckled with unknown cells
    is_known = look_up(pooled(known, block), cells / block, True)
    slack = -_WIDEST_DOOR / 2 / plan.resolution if well_inside else size / 2
    inside = is_known & _within(corners, cells, slack)
    return inside & ~_in_yard(plan, corners, places, cells, size / 2) if is_walled else inside


def among(surveyed: Floats, points: Floats, spacing: float) -> Bools:
    """Tell which `points`, that lie `spacing` apart, are in the hull of the `surveyed` places."""
    square = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * spacing / 2  # a line has no hull
    corners = (surveyed - surveyed[0])[:, None] + square
    return _within(corners.reshape(-1, 2), points - surveyed[0], 0.0)


def _in_yard(
    plan: FloorPlan, corners: Floats, places: Floats, cells: Floats, slack: float
) -> Bools:
    """A yard, such as the inside of an L, lies open to the hull's edge, and was not surveyed."""
    from scipy import ndimage

    block = math.ceil(max(plan.occupancy.shape) / _MOST_BLOCKS)
    walls, reach = np.pad(pooled(plan.occupied, block), 1), _WIDEST_DOOR / 2 / plan.resolution
    centres = (np.indices(walls.shape)[::-1].reshape(2, -1).T - 0.5) * block
    hull = _within(corners, centres, 0.0).reshape(walls.shape)
    from_walls = ndimage.distance_transform_edt(~walls, block)
    clear = hull & (from_walls > reach)
    if not clear.any():
        return np.zeros(len(cells), dtype=bool)
    spaces = ndimage.label(clear)[0]
    is_open = np.unique(spaces[ndimage.binary_dilation(~hull, border_value=1)])
    apart, nearest = ndimage.distance_transform_edt(~clear, block, return_indices=True)
    spaces = spaces[tuple(nearest)] * ((apart < reach) | ~hull)  # grown back up to the walls
    yards = np.setdiff1d(is_open, [0, *look_up(spaces, places / block + 1, 0)])
    return np.isin(look_up(spaces * (from_walls > slack), cells / block + 1, 0), yards)


def _within(corners: Floats | Ints, points: Floats, slack: float) -> Bools:
    from scipy.spatial import ConvexHull  # 7 MB that only a plan needs

    inside = np.ones(len(points), dtype=bool)
    for *normal, offset in ConvexHull(corners).equations:
        inside &= points @ normal + offset <= slack
    return inside
