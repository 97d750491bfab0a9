"""Array types, and checks for arrays that come from users."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdgp_core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def as_points(points: ArrayLike) -> Floats:
    """Return finite points shaped (n, 2). A single (x, y) pair counts as one point."""
    array = np.asarray(points, dtype=float)
    if array.shape in ((2,), (0,)):
        array = array.reshape(-1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"positions have shape {array.shape}; give one (x, y) row per point")
    if not np.isfinite(array).all():
        raise InputError("a position is NaN or infinite; drop that row")
    return array


def as_values(values: ArrayLike, count: int) -> Floats:
    """Return `count` finite values, one per position."""
    array = np.asarray(values, dtype=float).reshape(-1)
    if len(array) != count:
        raise InputError(f"{len(array)} values for {count} positions; give one value per position")
    if not np.isfinite(array).all():
        raise InputError("a value is NaN or infinite; drop that row")
    return array


def as_levels(values: ArrayLike, count: int) -> Floats:
    """Return levels shaped (count, transmitter). Only in that shape may some be -inf or NaN."""
    array = np.asarray(values, dtype=float)
    if array.ndim != 2 or len(array) != count:
        return as_values(array, count)[:, np.newaxis]
    if (array == np.inf).any():
        raise InputError("a value is infinite; drop that row")
    return array
