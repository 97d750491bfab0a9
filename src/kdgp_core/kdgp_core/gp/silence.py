"""Expectation propagation for places where nothing was heard.

Silence has the likelihood ε + (1 - ε)·1[y < floor]. It is replaced by a Gaussian pseudo-reading
that moves the place's marginal to the same mean and variance, given all the other places.
Arrays are shaped (..., place), for any number of models at once.
"""

import math

import numpy as np
from scipy.special import ndtr

from kdgp_core.arrays import Floats

BELIEVED_SWEEPS = 2  # silences first count in full, so that those of a dead room back each other
_DAMPING = 0.6
_LEAST_PRECISION = 1e-3  # as a share of what the other places give


class Sites:
    """The reading or pseudo-reading at each place, relative to the prior mean."""

    def __init__(self, levels: Floats, miss: Floats, spread: float | Floats) -> None:
        self._levels, self._miss, self._silent = levels, miss, miss < 1
        self.values = levels - self._silent * spread / 2
        self.variances: Floats = np.where(self._silent, np.square(spread), 0.0)
        self.log_scale = np.zeros(levels.shape[:-1])  # what turns their likelihood into silence's

    def keep(self, models: np.ndarray) -> None:
        """Drop all but these models, along the first axis."""
        vars(self).update({name: array[models] for name, array in vars(self).items()})

    def refine(self, weights: Floats, precisions: Floats, sweep: int) -> None:
        """Take one damped step, from C⁻¹y and the diagonal of C⁻¹ under the present sites."""
        if not self._silent.any():
            return
        # What the other places predict: the leave-one-out mean, and its variance less the site's.
        mean = self.values - weights / precisions
        variance = np.maximum(1 / precisions - self.variances, 1e-9 / precisions)
        std = np.sqrt(variance)
        z = np.clip((self._levels - mean) / std, -30.0, 30.0)
        miss = self._silent * self._miss * (sweep >= BELIEVED_SWEEPS)
        chance = miss + (1 - miss) * ndtr(z)
        pull = (1 - miss) * np.exp(z * z / -2) / (chance * math.sqrt(2 * math.pi))
        stand_in = np.log(precisions / (2 * math.pi)) - weights**2 / precisions
        self.log_scale = (self._silent * (np.log(chance) - stand_in / 2)).sum(axis=-1)

        shrink = np.clip(pull * (z + pull), _LEAST_PRECISION, 1 - 1e-6)
        precision, value = shrink / (1 - shrink) / variance, mean - std * pull / shrink
        stride = _DAMPING + (1 - _DAMPING) * miss / chance  # a miss lets go at once
        old = (1 - stride) / np.where(self._silent, self.variances, 1.0)
        blended = old + stride * precision
        value = (old * self.values + stride * precision * value) / blended
        self.values = np.where(self._silent, value, self._levels)
        self.variances = self._silent / blended
