"""MADGP: a distributed Gaussian process by average consensus on sufficient statistics.

After k steps, sensor r starts from α_r = Φ(x_r)Φ(x_r)ᵀ and β_r = Φ(x_r) ȳ_r, with ȳ_r the running
mean of its centred readings. From its α and β after consensus it estimates

    mean = μ + Φᵀ(α + cΛ⁻¹)⁻¹β,   variance = c Φᵀ(α + cΛ⁻¹)⁻¹Φ,   c = σ_n² / (R k)

Consensus is linear: after t rounds sensor r holds Σ_j (Wᵗ)_rj α_j. That row of R shares stands
for its E×E matrix, which makes a network of 500 sensors affordable to simulate.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cholesky, solve_triangular

from kdgp_core.arrays import Floats, as_points
from kdgp_core.model import Model


class MADGP:
    """One sensor's estimate from `values` (k, R) read at `positions` (R, 2).

    `features` gives Φ(x)ᵀ√Λ, from `Model.features` or `HermiteBasis.features`. `shares` (R,) is
    the sensor's row of Wᵗ, and by default that of full consensus.
    """

    def __init__(
        self,
        model: Model,
        features: Callable[[Floats], Floats],
        positions: ArrayLike,
        values: ArrayLike,
        shares: Floats | None = None,
    ) -> None:
        self._mean = model.mean
        self._features = features
        rows = features(as_points(positions))
        centred = np.atleast_2d(np.asarray(values, dtype=float)) - model.mean
        weighted = rows.T * (1 / len(rows) if shares is None else shares)
        alpha, beta = weighted @ rows, weighted @ centred.mean(axis=0)
        c = model.noise_std**2 / centred.size
        self._factor = cholesky(alpha / c + np.eye(len(alpha)), lower=True)
        whitened = solve_triangular(self._factor, beta / c, lower=True)
        self._weights = solve_triangular(self._factor.T, whitened)

    def mean(self, positions: ArrayLike) -> Floats:
        """Return the field's mean at `positions` (n, 2)."""
        return np.asarray(self._mean + self._features(as_points(positions)) @ self._weights)

    def variance(self, positions: ArrayLike) -> Floats:
        """Return the field's variance at `positions` (n, 2)."""
        whitened = solve_triangular(
            self._factor, self._features(as_points(positions)).T, lower=True
        )
        return np.asarray((whitened**2).sum(axis=0))
