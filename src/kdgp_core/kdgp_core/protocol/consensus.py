"""Dual-extrema consensus, the form of it that sensors use, and its stop rule."""

import math
from typing import TypeVar

import numpy as np

from kdgp_core.arrays import Floats

_Column = TypeVar("_Column")


def dual_extrema(matrices: Floats) -> Floats:
    """Merge a stack of matrices (n, ...), element by element.

    H ← max(0, max_j H_j) + min(0, min_j H_j)
    """
    return np.asarray(matrices.max(axis=0, initial=0.0) + matrices.min(axis=0, initial=0.0))


def union(held: dict[int, _Column], ids: list[int], columns: list[_Column]) -> list[int]:
    """Merge columns into a sparse H_r, which `held` keeps by sensor id.

    Where each column is either zero or the one true version, `dual_extrema` is this union, so
    only new columns need to travel. Two versions it would blend into a reading that nobody took.
    The union instead returns their ids.
    """
    kept = list(map(held.setdefault, ids, columns))
    if kept == columns:
        return []
    return [id_ for id_, ours, theirs in zip(ids, kept, columns, strict=True) if ours != theirs]


def relative_change(columns_before: int, columns_after: int) -> float:
    """Return the RMSE between successive H_r, free of units.

    Each known column is scaled to a root mean square of 1, and the mean runs over the known
    columns. A new column then adds 1 to the sum of squares, whatever the site's size.
    """
    return math.sqrt((columns_after - columns_before) / max(columns_after, 1))
