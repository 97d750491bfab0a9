"""Counts the walls of a floor plan in a signal's way.

Rays fan out from the router, and each notes where it enters a wall. It has not left that wall
until it is clear of every occupied cell, so a thick, ragged or double wall counts once, even at a
grazing angle.
"""

import math

import numpy as np
from scipy import ndimage

from kdgp_core.arrays import Floats, Ints
from kdgp_core.geometry.floor_plan import FloorPlan, look_up, pooled

_LEAST_WALL = 0.4  # metres of cells laid end to end; less is a speck, or a chair's leg
_FRINGE = 0.15  # metres
_MOST_CELLS = 1200  # along a side; a finer plan is pooled
_RAYS, _RAYS_AT_ONCE = 4096, 256
_STRIDE = 0.9  # cells between a ray's samples: less than the thinnest wall
_CLEAR, _NEAR, _WALL = 0, 1, 2


class PlanWalls:
    """A plan's walls as a signal meets them: `kinds` marks each cell clear, near or wall."""

    def __init__(self, plan: FloorPlan) -> None:
        self._plan = plan
        labels, _ = ndimage.label(plan.occupied, np.ones((3, 3)))
        lengths = np.bincount(labels[plan.occupied], minlength=1) * plan.resolution
        walls = (lengths >= _LEAST_WALL)[labels]
        rows, columns = (np.flatnonzero(walls.any(axis)) for axis in (1, 0))
        self._corner = np.array([columns[0], rows[0]] if len(rows) else [0, 0])
        if len(rows):  # a SLAM map is mostly margin
            walls = walls[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        self._block = math.ceil(max(walls.shape) / _MOST_CELLS)
        walls = pooled(walls, self._block)
        # A ray could slip between two cells that touch only at their corners.
        walls[:-1, 1:] |= walls[:-1, :-1] & walls[1:, 1:]
        walls[:-1, :-1] |= walls[:-1, 1:] & walls[1:, :-1]
        fringe = round(_FRINGE / (self._block * plan.resolution))
        self.kinds = ndimage.maximum_filter(walls, 2 * fringe + 1).astype(np.uint8) + walls

    def cells(self, points: Floats) -> Floats:
        """Return the column and row of `points` in `kinds`."""
        return (self._plan.to_cells(points) - self._corner) / self._block


class Fan:
    """Where each ray from one origin enters a wall, other than one that holds the origin."""

    def __init__(self, walls: PlanWalls, origin: Floats) -> None:
        self._walls, self._origin = walls, walls.cells(origin)
        size = np.array(walls.kinds.shape[::-1])
        from_centre = np.abs(self._origin - size / 2)
        nearest = math.hypot(*np.maximum(from_centre - size / 2 - 1, 0))
        self._radii = np.arange(nearest, math.hypot(*(from_centre + size / 2)) + 1, _STRIDE)
        entries = []  # as ray * len(radii) + sample, in order
        for first in range(0, _RAYS, _RAYS_AT_ONCE):
            angles = (first + np.arange(_RAYS_AT_ONCE)) * math.tau / _RAYS
            samples = np.outer(np.exp(1j * angles), self._radii) + complex(*self._origin)
            kinds = look_up(walls.kinds, samples.view(float).reshape(*samples.shape, 2), _CLEAR)
            kinds[kinds[:, 0] == _NEAR, 0] = _CLEAR
            decided = np.flatnonzero(kinds != _NEAR)
            is_wall = kinds.ravel()[decided] == _WALL
            entered = decided[1:][is_wall[1:] & ~is_wall[:-1]]
            entries.append(entered[entered % len(self._radii) > 0] + first * len(self._radii))
        self._entries = np.concatenate(entries)

    def crossings(self, points: Floats) -> Ints:
        """Count the walls on the straight line to each of `points` (n, 2)."""
        east, north = (self._walls.cells(points) - self._origin).T
        rays = np.rint(np.arctan2(north, east) * _RAYS / math.tau).astype(int) % _RAYS
        start = rays * len(self._radii)
        end = start + np.searchsorted(self._radii, np.hypot(east, north), side="right")
        return np.searchsorted(self._entries, end) - np.searchsorted(self._entries, start)
