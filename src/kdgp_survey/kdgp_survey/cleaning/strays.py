"""Finds positions that lie far from all the others, such as a bad fix or a typing error."""

import numpy as np

from kdgp_core.arrays import Floats

_FEWEST_PLACES = 10
_MOST_STRAYS = 0.02  # of the places, on each side
_FAR = 5.0  # times the extent of the rest


def find_strays(positions: Floats) -> np.ndarray:
    """Tell for each position whether it would stretch the site until the rest is a speck."""
    places = np.unique(positions, axis=0)
    if len(places) < _FEWEST_PLACES:
        return np.zeros(len(positions), dtype=bool)
    trimmed = max(1, int(_MOST_STRAYS * len(places)))
    low, high = np.sort(places, axis=0)[[trimmed, -1 - trimmed]]
    reach = _FAR * (high - low).max()
    return np.asarray(((positions < low - reach) | (positions > high + reach)).any(axis=1))
