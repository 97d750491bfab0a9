"""Stationary kernels in the plane, with unit variance and unit length scale."""

import math
from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats


@dataclass(frozen=True)
class Kernel:
    """A Matérn kernel of smoothness nu. Infinite smoothness is the squared exponential."""

    smoothness: float
    finest_tolerance: float  # share of the variance; a heavy spectral tail is not worth chasing

    def correlation(self, distance: Floats) -> Floats:
        """Return k(r) at distances r, in length scales."""
        if math.isinf(self.smoothness):
            return np.exp(-0.5 * distance**2)
        if self.smoothness == 0.5:
            return np.exp(-distance)
        s = math.sqrt(2 * self.smoothness) * distance
        polynomial = 1 + s if self.smoothness == 1.5 else 1 + s + s**2 / 3
        return polynomial * np.exp(-s)

    def spectral_density(self, eigenvalues: Floats) -> Floats:
        """Return S(λ) at squared angular frequencies λ."""
        if math.isinf(self.smoothness):
            return 2 * np.pi * np.exp(-0.5 * eigenvalues)
        return 2 * np.pi * (1 + eigenvalues / (2 * self.smoothness)) ** -(self.smoothness + 1)

    def cutoff(self, share: float) -> float:
        """Return the λ above which lies this share of the variance."""
        if math.isinf(self.smoothness):
            return -2 * math.log(share)
        return 2 * self.smoothness * (math.pow(share, -1 / self.smoothness) - 1)

    def reach(self, correlation: float) -> float:
        """Return the distance, rounded up to a tenth, at which k falls to `correlation`."""
        distances = np.arange(200) / 10
        return float(distances[np.argmax(self.correlation(distances) <= correlation)])


def distances(first: Floats, second: Floats) -> Floats:
    """Return the distances between two sets of points, shaped (n, m)."""
    squares = squared_distances(first, second)
    return np.sqrt(squares, out=squares)


def squared_distances(first: Floats, second: Floats) -> Floats:
    """Return their squares."""
    # Not SciPy's cdist: importing it would cost a sensor 7 MB.
    across, up = (np.subtract.outer(first[:, d], second[:, d], dtype=float) for d in (0, 1))
    across *= across
    across += np.square(up, out=up)
    return across


KERNELS = {
    "squared_exponential": Kernel(math.inf, 2e-5),
    "matern32": Kernel(1.5, 4e-3),
    "matern52": Kernel(2.5, 1e-3),
}
# Gudmundson's model of shadowing. It is no choice for `kernel`: a basis would take a million terms.
EXPONENTIAL = Kernel(0.5, 1.0)
