"""The Karhunen-Loève basis of the squared-exponential kernel.

Under a Gaussian weight N(c, s²) on one axis, with p = 1/(4s²), q = 1/(2l²), r = √(p² + 2pq):

    λ_j = √(2p / (p + q + r)) (q / (p + q + r))^j
    φ_j(x) = (r/p)^¼ exp(-(r - p)(x - c)²) H_j(√(2r)(x - c)) / √(2^j j!)

where H_j is Hermite's polynomial. The plane's functions are products of one from each axis.
"""

import math

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.model import Model


class HermiteBasis:
    """The `size` functions with the largest λ. The weight has the site's mean and variance."""

    def __init__(self, model: Model, size: int) -> None:
        if model.kernel != "squared_exponential":
            raise InputError(f"{model.kernel} has no Hermite basis; use squared_exponential")
        low, high = np.reshape(model.bounds, (2, 2))
        self._centre = (low + high) / 2
        self._p = 3 / (high - low) ** 2  # s² = side² / 12
        q = 1 / (2 * model.length_scale**2)
        self._r = np.sqrt(self._p**2 + 2 * self._p * q)
        total = self._p + q + self._r
        pairs = np.indices((size, size)).reshape(2, -1).T
        log_eigenvalues = pairs @ np.log(q / total) + np.log(2 * self._p / total).sum() / 2
        chosen = np.argsort(-log_eigenvalues, kind="stable")[:size]
        self._orders = pairs[chosen]
        self._weight_std = model.signal_std * np.exp(log_eigenvalues[chosen] / 2)

    def __call__(self, points: Floats) -> Floats:
        """Return Φ at `points` (n, 2), shaped (n, E)."""
        along_x, along_y = (self._along(axis, points[:, axis]) for axis in (0, 1))
        return (along_x * along_y).T

    def features(self, points: Floats) -> Floats:
        """Return Φ(x)ᵀ√Λ, shaped (n, E), as `Model.features` does."""
        return np.asarray(self(points) * self._weight_std)

    def _along(self, axis: int, coordinates: Floats) -> Floats:
        p, r, x = self._p[axis], self._r[axis], coordinates - self._centre[axis]
        z = math.sqrt(2 * r) * x
        # The recurrence runs on the normalised functions, since H_j and j! overflow.
        functions = [np.zeros_like(x), (r / p) ** 0.25 * np.exp(-(r - p) * x**2)]
        for j in range(1, self._orders[:, axis].max() + 1):
            functions.append(
                math.sqrt(2 / j) * z * functions[-1] - math.sqrt((j - 1) / j) * functions[-2]
            )
        return np.array(functions[1:])[self._orders[:, axis]]
