"""A site's bounds: x_min, y_min, x_max, y_max."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Bools, Floats

_SAMPLED = 200


def within(bounds: Sequence[float], points: ArrayLike) -> Bools:
    """Tell which of `points` (..., 2) lie within `bounds`, or on their edge."""
    low, high = np.reshape(bounds, (2, 2))
    return np.asarray(((low <= points) & (points <= high)).all(axis=-1))


def bounds_around(points: Floats, places: Floats | None = None) -> tuple[float, ...]:
    """Return round bounds with room for one more row of places on each side of `points` (n, 2).

    `places` gives the spacing, where it is not that of the points themselves.
    """
    sides = np.ptp(points, axis=0)
    extent = float(sides.max()) or 1.0
    spacing = _spacing(points if places is None else places)
    padding = np.maximum(np.clip(1.5 * spacing, 0.01 * extent, 0.5 * extent), 0.05 * sides)
    digits = -math.floor(math.log10(padding.min() / 2))
    low = np.floor((points.min(axis=0) - padding) * 10.0**digits)
    high = np.ceil((points.max(axis=0) + padding) * 10.0**digits)
    return tuple(round(float(edge) / 10.0**digits, digits) for edge in (*low, *high))


def _spacing(points: Floats) -> float:
    """Return the usual distance from a distinct position to the nearest other."""
    distinct = np.unique(points[:, 0] + 1j * points[:, 1])
    if len(distinct) == 1:
        return math.inf
    sample = distinct[:: -(-len(distinct) // _SAMPLED)]
    return float(np.median([np.partition(np.abs(distinct - one), 1)[1] for one in sample]))
