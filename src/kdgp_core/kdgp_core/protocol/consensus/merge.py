"""Dual-extrema consensus, the form of it that sensors use, and its stop rule."""

import math

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.protocol.wire.column import Column


def dual_extrema(matrices: Floats) -> Floats:
    """Merge a stack of matrices (n, ...), element by element.

    H ← max(0, max_j H_j) + min(0, min_j H_j)
    """
    return np.asarray(matrices.max(axis=0, initial=0.0) + matrices.min(axis=0, initial=0.0))


def union(
    held: list[Column | None], ids: list[int], columns: list[Column]
) -> tuple[int, list[int]]:
    """Merge columns into a sparse H_r, which has None where the paper's has zeros.

    Where each column is either zero or the one true version, `dual_extrema` is this union, so
    only new columns need to travel. Two versions it would blend into a reading that nobody took.
    Return the digest of the new columns, and the ids that now have two versions.
    """
    gained, disputed = 0, []
    for sensor, column in zip(ids, columns, strict=True):
        ours = held[sensor]
        if ours is None:
            held[sensor] = column
            gained += column[1]
        elif ours is not column and ours != column:
            disputed.append(sensor)
    return gained, disputed


def relative_change(columns_before: int, columns_after: int) -> float:
    """Return the RMSE between successive H_r, free of units.

    Each known column is scaled to a root mean square of 1, and the mean runs over the known
    columns. A new column then adds 1 to the sum of squares, whatever the site's size.
    """
    return math.sqrt((columns_after - columns_before) / max(columns_after, 1))
