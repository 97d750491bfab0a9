"""Distances to walls: line segments with no thickness, and a floor plan's occupied cells."""

from collections.abc import Sequence

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.geometry.outline import Outline
from kdgp_core.geometry.segments import as_plane, between

MAX_WALLS = 500
_PAIRS_AT_ONCE = 200_000


class Walls:
    """Built from a flat list of x1, y1, x2, y2, and perhaps a floor plan."""

    def __init__(self, coordinates: Sequence[float], plan: FloorPlan | None = None) -> None:
        if len(coordinates) % 4:
            raise InputError(f"walls has {len(coordinates)} numbers; give x1, y1, x2, y2 per wall")
        if len(coordinates) > 4 * MAX_WALLS:
            raise InputError(f"there are {len(coordinates) // 4} walls; give at most {MAX_WALLS}")
        self.segments = np.array(coordinates, dtype=float).reshape(-1, 2, 2)
        self.plan = plan
        self._from, self._to = as_plane(self.segments[:, 0]), as_plane(self.segments[:, 1])
        self._outline = Outline(plan) if plan and plan.occupied.any() else None

    def distance(self, points: Floats) -> Floats:
        """Return the distance from each of `points` (n, 2) to the nearest wall."""
        return self.gap(points, points)

    def gap(self, starts: Floats, ends: Floats) -> Floats:
        """Return how near each straight move comes to a wall: 0 if it crosses one.

        `ends` is (n, 2), and `starts` is (n, 2) or one point for all.
        """
        first, last = np.broadcast_arrays(as_plane(starts), as_plane(ends))
        gaps = self._outline.gap(first, last) if self._outline else np.full(len(last), np.inf)
        if len(self.segments):
            batch = _PAIRS_AT_ONCE // len(self.segments)
            for start in range(0, len(last), batch):
                rows = slice(start, start + batch)
                to_each = between(first[rows, None], last[rows, None], self._from, self._to)
                gaps[rows] = np.minimum(gaps[rows], to_each.min(axis=1))
        return gaps
