"""Carries maps from one grid to another."""

import numpy as np

from kdgp_core.arrays import Floats

Axes = tuple[Floats, Floats]


def resample(values: Floats, given: Axes, wanted: Axes, reach: float) -> Floats:
    """Interpolate `values` (..., y, x). Cells further than `reach` outside their grid are NaN."""
    for axis, to in zip(given, wanted, strict=True):
        if not (1 < len(axis) == values.shape[-1] and (np.diff(axis) > 0).all()):
            raise ValueError("the values do not fit the grid")
        at = np.interp(to, axis, np.arange(len(axis)))
        below = np.minimum(at.astype(int), len(axis) - 2)
        covered = (axis[0] - reach <= to) & (to <= axis[-1] + reach)
        share = np.where(covered, at - below, np.nan)
        values = (1 - share) * values[..., below] + share * values[..., below + 1]
        values = values.swapaxes(-1, -2)
    return values
