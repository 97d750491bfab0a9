"""Heavy tails: what lies far from the rest gets a variance of its own, and is never deleted."""

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.kalman.kernels import squared_distances

_MOST_OUTLIERS = 0.1  # of the places; more than that are the field's own spread
_NEIGHBOURS = 6  # that surround a place in the plane


def excess_variance(squares: Floats, expected: Floats | float, gate: float) -> Floats:
    """Return the variance to add for residuals with these `squares`. A `gate` of 0 adds none.

    It begins at half the gate, in standard deviations. At the gate a reading has 2% of its weight.
    """
    return np.maximum(squares - (gate / 2) ** 2 * expected, 0.0) if gate else 0 * squares


def nearest_others(positions: Floats) -> Ints:
    """Return the rows of each place's neighbours, shaped (place, neighbour)."""
    order = np.argsort(squared_distances(positions, positions), axis=1, kind="stable")
    return order[:, 1 : _NEIGHBOURS + 1]


def supported(levels: Floats, neighbours: Floats, usual: float) -> Floats:
    """Return the `levels`, cut back to what two of their `neighbours` (place, ·) reach too.

    One is not enough, as two sensors side by side may be broken alike.
    """
    ordered = np.sort(np.column_stack([neighbours, np.full((len(levels), 2), usual)]), axis=1)
    return np.minimum(np.maximum(levels, ordered[:, 1]), ordered[:, -2])


def winsorised(sizes: Floats, gate: float) -> Floats:
    """Return `sizes` with the largest few cut down to the next, so that no outlier counts."""
    cut = int(np.ceil(_MOST_OUTLIERS * len(sizes))) if gate and len(sizes) > 2 else 0
    return np.minimum(sizes, np.sort(sizes)[-1 - cut]) if cut else sizes
