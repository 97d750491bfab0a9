"""The exact marginal likelihood of readings with lasting offsets, and leave-one-out errors.

The n_i readings at place i enter through their mean and their scatter s_i about it:

    ȳ ~ N(μ, C),   C = σ_s² k(r / l) + diag(σ_b² + σ_n² / n_i),   s_i ~ σ_n² χ²(n_i - 1)

so the cost depends on the number of places and not of readings.
"""

import math

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.spatial.distance import cdist

from kdgp_core.arrays import Floats
from kdgp_core.fit.places import Places
from kdgp_core.gp.kernels import Kernel

SCALES = ("signal_std", "length_scale", "offset_std", "noise_std")  # the order in `scales`


class Posterior:
    """The exact Gaussian process on `places`. Without a `mean`, μ is the most likely one."""

    def __init__(
        self, places: Places, kernel: Kernel, scales: Floats, mean: float | None = None
    ) -> None:
        self._places, self._kernel, self._scales = places, kernel, scales
        signal, length, offset, noise = scales
        self._distances = cdist(places.positions, places.positions) / length
        self._field = signal**2 * kernel.correlation(self._distances)
        factor = cholesky(self._field + np.diag(offset**2 + noise**2 / places.counts), lower=True)
        self._log_determinant = 2 * np.log(factor.diagonal()).sum()
        lower = lapack.dpotri(factor, lower=True)[0]
        self._precision = lower + np.tril(lower, -1).T
        weights = self._precision.sum(axis=0)
        self.mean = float(weights @ places.means / weights.sum()) if mean is None else mean
        self._mean_doubt = weights**2 / weights.sum() if mean is None else 0.0
        self._alpha = self._precision @ (places.means - self.mean)

    def log_likelihood(self) -> float:
        """Return log p of all the readings."""
        _, means, counts, scatter = self._places
        noise = self._scales[3]
        between = self._alpha @ (means - self.mean) + self._log_determinant + np.log(counts).sum()
        within = scatter.sum() / noise**2 + 2 * (counts - 1).sum() * math.log(noise)
        return float(-0.5 * (between + within + counts.sum() * math.log(2 * math.pi)))

    def gradient(self) -> Floats:
        """Return ∂ log p / ∂ log scales = ½ tr((ααᵀ - C⁻¹) ∂C) + the scatter's term, shape (4,)."""
        _, _, counts, scatter = self._places
        signal, _, offset, noise = self._scales
        excess = np.outer(self._alpha, self._alpha) - self._precision
        step = 1e-7  # a difference in log l serves every kernel
        longer = signal**2 * self._kernel.correlation(self._distances * math.exp(-step))
        within = scatter.sum() / noise**2 - (counts - 1).sum()
        return np.array(
            [
                np.vdot(excess, self._field),
                np.vdot(excess, longer - self._field) / (2 * step),
                offset**2 * excess.trace(),
                noise**2 * (excess.diagonal() / counts).sum() + within,
            ]
        )

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return each place's error when the others predict its mean, and the std expected."""
        if len(self._alpha) == 1:
            return np.array([math.nan]), np.array([math.nan])
        diagonal = self._precision.diagonal() - self._mean_doubt  # μ too comes from the others
        return self._alpha / diagonal, diagonal**-0.5
