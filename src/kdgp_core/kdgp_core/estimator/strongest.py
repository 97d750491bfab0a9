"""The strongest of several uncertain levels, which is above the largest of their means.

It lies below v with the chance ∏ Φ((v - m) / s), if the levels' errors are independent. The
networks of one router err together, so each of c such copies counts for 1/c.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from kdgp_core.arrays import Bools, Floats

_TINY = 1e-300
_FAR_BELOW = 7.0  # standard deviations, where Φ is 1 to twelve digits and need not be worked out
_ABOVE = 2.0  # standard deviations; the Gaussian's mean is then within 0.4 σ of the maximum's


def count_copies(means: Floats, variances: Floats) -> Floats:
    """Return for each transmitter how many have its map (transmitter, n), within their errors."""
    centred, weights = means - means.mean(axis=0), 1 / np.maximum(variances, _TINY**0.25)
    apart = weights @ np.square(centred).T - 2 * (weights * centred) @ centred.T
    apart += (weights * np.square(centred)).sum(axis=1, keepdims=True)
    # Errors that correlate by a half leave two maps one standard deviation apart.
    return np.maximum((apart < means.shape[1]).sum(axis=1), 1.0)


def chance_below(
    level: Floats | float, means: Floats, stds: Floats, copies: Floats, absent: Bools | None
) -> Floats:
    """Return the chance (n,) that none is above `level`. The arrays are (transmitter, n)."""
    z = (level - means) / np.maximum(stds, _TINY**0.5)
    below, near = np.ones(z.shape), np.flatnonzero(~(z > _FAR_BELOW))
    below.flat[near] = ndtr(z.take(near))
    if absent is not None:
        below[absent] = 1.0
    if (shared := copies > 1).any():
        least = below.min(axis=0)
        below[shared] **= 1 / copies[shared, None]
        return np.minimum(below.prod(axis=0), least)
    return below.prod(axis=0)


def strongest_level(
    means: Floats, stds: Floats, copies: Floats, absent: Bools | None
) -> tuple[Floats, Floats]:
    """Return its mean and variance: those of the Gaussian through two of its quantiles."""
    present = means if absent is None else np.where(absent, -np.inf, means)
    low, high = present.max(axis=0), (present + _ABOVE * stds).max(axis=0)
    at_low, at_high = (
        ndtri(np.maximum(chance_below(level, means, stds, copies, absent), _TINY))
        for level in (low, high)
    )
    std = (high - low) / np.maximum(at_high - at_low, 1e-9)
    return low - at_low * std, std**2
