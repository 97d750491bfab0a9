"""The exact Gaussian process, in space and time, for sensors that stay put.

    k((x, t), (x', t')) = k(x, x') a^|t - t'|,   t in steps

The covariance of K steps of R readings is a Kronecker product plus noise, so two small
eigendecompositions invert it: O(K³ + R³) instead of O(K³R³).
"""

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats, as_points
from kdgp_core.errors import InputError
from kdgp_core.model import Model


class ExactGP:
    """The posterior at the last step, from `values` (K, R) read at `positions` (R, 2)."""

    def __init__(self, model: Model, positions: ArrayLike, values: ArrayLike) -> None:
        self._model = model
        self._positions = as_points(positions)
        count = len(self._positions)
        centred = np.atleast_2d(np.asarray(values, dtype=float)) - model.mean
        if centred.shape[1:] != (count,) or not centred.size or not np.isfinite(centred).all():
            raise InputError(
                f"values do not fill a table for {count} positions; give a finite row per step"
            )
        steps = np.arange(len(centred))
        in_time = model.persistence ** np.abs(steps[:, None] - steps)
        in_space = model.covariance(self._positions, self._positions)
        in_space += model.receiver_variance * np.eye(count)
        time_scales, time_modes = np.linalg.eigh(in_time)
        space_scales, self._modes = np.linalg.eigh(in_space)
        precision = 1 / (np.outer(time_scales, space_scales) + model.noise_std**2)
        now = in_time[-1] @ time_modes
        self._weights = now @ (precision * (time_modes.T @ centred @ self._modes))
        self._learnt = now**2 @ precision

    def predict(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        """Return the field's mean and variance at `positions` (n, 2)."""
        model = self._model
        along = model.covariance(as_points(positions), self._positions) @ self._modes
        return model.mean + along @ self._weights, model.signal_std**2 - along**2 @ self._learnt
