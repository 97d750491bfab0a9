"""Expectation propagation for places where nothing was heard.

Silence has the likelihood ε + (1 - ε)·1[y < floor]. It is replaced by a Gaussian pseudo-reading
that moves the place's marginal to the same mean and variance, given all the other places.
Arrays are shaped (..., place), for any number of models at once.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from kdgp_core.arrays import Floats

SWEEPS = 12
_BELIEVED_SWEEPS = 4  # silences first count in full, so that those of a dead room back each other
_DAMPING = 0.6
_LEAST_PRECISION = 1e-3  # as a share of what the other places give


class Sites:
    """The reading or pseudo-reading at each place, relative to the prior mean."""

    def __init__(self, levels: Floats, miss: Floats, spread: float | Floats) -> None:
        self._levels, self._miss, self._silent = levels, miss, miss < 1
        self.values = levels - self._silent * spread / 2
        self.variances = self._silent * np.square(spread)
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
        miss = np.where(self._silent, self._miss if sweep >= _BELIEVED_SWEEPS else 1e-300, 0.5)
        log_chance = np.logaddexp(np.log(miss), np.log1p(-miss) + log_ndtr(z))
        pull = (1 - miss) * np.exp(-(z**2) / 2 - log_chance) / math.sqrt(2 * math.pi)
        stand_in = np.log(precisions / (2 * math.pi)) / 2 - weights**2 / precisions / 2
        self.log_scale = (self._silent * (log_chance - stand_in)).sum(axis=-1)

        shrink = np.clip(pull * (z + pull), _LEAST_PRECISION, 1 - 1e-6)
        precision, value = shrink / (1 - shrink) / variance, mean - std * pull / shrink
        old = (1 - _DAMPING) / np.where(self._silent, self.variances, 1.0)
        blended = old + _DAMPING * precision
        value = (old * self.values + _DAMPING * precision * value) / blended
        self.values = np.where(self._silent, value, self._levels)
        self.variances = self._silent / blended
