"""Distances between line segments, whose ends are complex numbers x + iy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdgp_core.arrays import Floats

Plane = NDArray[np.complexfloating[Any, Any]]


def as_plane(points: Floats) -> Plane:
    """Return points (n, 2) as complex numbers (n,)."""
    return np.ascontiguousarray(points, dtype=float).view(complex).reshape(-1)


def between(a: Plane, b: Plane, c: Plane, d: Plane) -> Floats:
    """Return the distance between segments ab and cd: unless they cross, it is from an end."""
    (from_a, side_a), (from_b, side_b) = _locate(a, c, d), _locate(b, c, d)
    (from_c, side_c), (from_d, side_d) = _locate(c, a, b), _locate(d, a, b)
    nearest = np.minimum(np.minimum(from_a, from_b), np.minimum(from_c, from_d))
    return np.where((side_a * side_b < 0) & (side_c * side_d < 0), 0.0, nearest)


def _locate(point: Plane, start: Plane, end: Plane) -> tuple[Floats, Floats]:
    """Return a point's distance from a segment, and a number whose sign tells its side."""
    span, offset = end - start, point - start
    turned = offset * span.conj()
    along = (turned.real / np.maximum(np.abs(span) ** 2, 1e-30)).clip(0.0, 1.0)
    return np.abs(offset - along * span), turned.imag
