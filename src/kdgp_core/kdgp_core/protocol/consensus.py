"""Dual-extrema consensus and its stop rule."""

import math

import numpy as np

from kdgp_core.arrays import Floats


def dual_extrema(matrices: Floats) -> Floats:
    """Merge a stack of matrices (n, ...), element by element.

        H ← max(0, max_j H_j) + min(0, min_j H_j)

    Where each column is either zero or the one true version, this is the union of the columns.
    Sensors use that form (`protocol.columns.Columns`), so that only new columns need to travel.
    """
    return np.asarray(matrices.max(axis=0, initial=0.0) + matrices.min(axis=0, initial=0.0))


def relative_change(columns_before: int, columns_after: int) -> float:
    """Return the RMSE between successive H_r, free of units.

    Each known column is scaled to a root mean square of 1, and the mean runs over the known
    columns. A new column then adds 1 to the sum of squares, whatever the site's size.
    """
    return math.sqrt((columns_after - columns_before) / max(columns_after, 1))
