"""Counts the walls in a signal's way. Walls are flat sequences of x1, y1, x2, y2."""

from collections.abc import Sequence

import numpy as np

from kdgp_core.arrays import Floats, Ints


def count_crossings(origin: Floats, points: Floats, walls: Sequence[float]) -> Ints:
    """Count the walls on the straight line from `origin` to each of `points` (n, 2).

    A line through the joint of two walls that continue each other crosses exactly one.
    """
    rays = points - origin
    count = np.zeros(len(points), dtype=int)
    for start, end in np.reshape(walls, (-1, 2, 2)) - origin:
        between_ends = (_cross(rays, start) > 0) != (_cross(rays, end) > 0)
        behind = _cross(rays - start, end - start) * _cross(-start, end - start) < 0
        count += between_ends & behind
    return count


def _cross(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[..., 0] * second[1] - first[..., 1] * second[0])
