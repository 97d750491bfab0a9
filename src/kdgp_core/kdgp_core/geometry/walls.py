"""Distances to walls, which are line segments with no thickness."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError

MAX_WALLS = 500
_PAIRS_AT_ONCE = 200_000

_Plane = NDArray[np.complexfloating[Any, Any]]  # x + iy


class Walls:
    """Built from a flat list of x1, y1, x2, y2."""

    def __init__(self, coordinates: Sequence[float]) -> None:
        if len(coordinates) % 4:
            raise InputError(f"walls has {len(coordinates)} numbers; give x1, y1, x2, y2 per wall")
        if len(coordinates) > 4 * MAX_WALLS:
            raise InputError(f"there are {len(coordinates) // 4} walls; give at most {MAX_WALLS}")
        self.segments = np.array(coordinates, dtype=float).reshape(-1, 2, 2)
        self._from, self._to = _plane(self.segments[:, 0]).T, _plane(self.segments[:, 1]).T

    def distance(self, points: Floats) -> Floats:
        """Return the distance from each of `points` (n, 2) to the nearest wall."""
        return self.gap(points, points)

    def gap(self, starts: Floats, ends: Floats) -> Floats:
        """Return how near each straight move comes to a wall: 0 if it crosses one.

        `ends` is (n, 2), and `starts` is (n, 2) or one point for all.
        """
        first, last = np.broadcast_arrays(_plane(starts), _plane(ends))
        gaps = np.full(len(last), np.inf)
        if len(self.segments):
            batch = _PAIRS_AT_ONCE // len(self.segments)
            for start in range(0, len(last), batch):
                rows = slice(start, start + batch)
                gaps[rows] = _between(first[rows], last[rows], self._from, self._to).min(axis=1)
        return gaps


def _plane(points: Floats) -> _Plane:
    """Return points as a column of complex numbers."""
    return np.ascontiguousarray(points, dtype=float).view(complex).reshape(-1, 1)


def _between(a: _Plane, b: _Plane, c: _Plane, d: _Plane) -> Floats:
    """Return the distance between segments ab and cd: unless they cross, it is from an end."""
    (from_a, side_a), (from_b, side_b) = _locate(a, c, d), _locate(b, c, d)
    (from_c, side_c), (from_d, side_d) = _locate(c, a, b), _locate(d, a, b)
    nearest = np.minimum(np.minimum(from_a, from_b), np.minimum(from_c, from_d))
    return np.where((side_a * side_b < 0) & (side_c * side_d < 0), 0.0, nearest)


def _locate(point: _Plane, start: _Plane, end: _Plane) -> tuple[Floats, Floats]:
    """Return a point's distance from a segment, and a number whose sign tells its side."""
    span, offset = end - start, point - start
    turned = offset * span.conj()
    along = (turned.real / np.maximum(np.abs(span) ** 2, 1e-30)).clip(0.0, 1.0)
    return np.abs(offset - along * span), turned.imag
