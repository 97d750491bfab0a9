"""The covariance of a transmitter's places, and the slope of their likelihood in its scales.

C = σ_s² k(r / l) + σ_c² exp(-|along the track|) + diag(σ_b² + noise + sites)

∂ log p = ½ tr((E[ααᵀ] - C⁻¹) ∂C),   α = C⁻¹(y - trend),   information = ½ tr(C⁻¹∂C C⁻¹∂C)
"""

import math
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.batch.observations import Observations
from kdgp_core.kalman.equations import inverse_cholesky
from kdgp_core.kalman.kernels import Kernel, distances

_JITTER = 1e-10  # of σ_s², keeps C definite
_STEP = 1e-3  # in log l, for the kernel's slope


class Scales(NamedTuple):
    """σ_s, l, σ_b and σ_c."""

    signal_std: float
    length_scale: float
    offset_std: float
    track_std: float = 0.0


def own_variance(seen: Observations, scales: Scales) -> Floats:
    """Return the part of C's diagonal that is no site's and not the field's."""
    return scales.offset_std**2 + seen.noise + scales.signal_std**2 * (seen.drift + _JITTER)


def whitener_of(field: Floats, diagonal: Floats) -> Floats:
    """Return L⁻¹, where LLᵀ is the `field`'s covariance plus a `diagonal`."""
    covariance = field.copy()
    covariance.flat[:: len(field) + 1] += diagonal
    return inverse_cholesky(covariance) if len(field) else covariance


class Patches:
    """C⁻¹ with the patches taken as independent, so that its cost is linear in the places."""

    def __init__(self, seen: Observations, kernel: Kernel) -> None:
        self._seen, self._kernel = seen, kernel
        self._apart = [distances(seen.position[one], seen.position[one]) for one in seen.patches]
        self._scales = Scales(0.0, 0.0, 0.0)

    def invert(self, scales: Scales, sites: Floats) -> None:
        """Work out C⁻¹ and its `diagonal` for these sites' variances."""
        if scales != self._scales:
            self._scales = scales
            self._fields = [self._field(apart) for apart in self._apart]
            self._tracks = [self._track(patch) for patch in self._seen.patches]
        own = own_variance(self._seen, scales) + sites
        parts = zip(self._fields, self._tracks, self._seen.patches, strict=True)
        self._whiteners = [whitener_of(field + track, own[patch]) for field, track, patch in parts]
        self._inverses = [whitener.T @ whitener for whitener in self._whiteners]
        self.diagonal = np.concatenate([inverse.diagonal() for inverse in self._inverses])

    def log_determinant(self) -> float:
        """Return that of C⁻¹."""
        return float(2 * sum(np.log(one.diagonal()).sum() for one in self._whiteners))

    def solve(self, rows: Floats) -> Floats:
        """Multiply `rows` (..., n) by C⁻¹."""
        flat = rows.reshape(math.prod(rows.shape[:-1]), rows.shape[-1])
        parts = [
            flat[:, one] @ c for one, c in zip(self._seen.patches, self._inverses, strict=True)
        ]
        return (np.hstack(parts) if parts[1:] else parts[0]).reshape(rows.shape)

    def whole_field(self) -> Floats:
        """Return C less its own diagonal, between all places and at the latest scales."""
        if len(self._fields) == 1:
            return self._fields[0] + self._tracks[0]
        return self._field(distances(*[self._seen.position] * 2)) + self._track(slice(None))

    def slope(self, alphas: Floats) -> tuple[Floats, Floats]:
        """Return the slope and the information in the log scales. E[ααᵀ] is `alphas`ᵀ`alphas`."""
        slope, information = np.zeros(4), np.zeros((4, 4))
        for at, (patch, inverse) in enumerate(zip(self._seen.patches, self._inverses, strict=True)):
            field, same = self._fields[at], np.eye(len(inverse))
            longer = (self._field(self._apart[at] * np.exp(-_STEP)) - field) / _STEP
            offset, track = 2 * self._scales.offset_std**2 * same, 2 * self._tracks[at] + 0 * same
            changes = np.array([2 * field, longer, offset, track])
            slope += np.tensordot(changes, alphas[:, patch].T @ alphas[:, patch] - inverse)
            pulled = inverse @ changes
            information += np.tensordot(pulled, pulled, ((1, 2), (2, 1)))
        return slope / 2, information / 2

    def _field(self, apart: Floats) -> Floats:
        signal_std, length_scale, *_ = self._scales
        return signal_std**2 * self._kernel.correlation(apart / length_scale)

    def _track(self, places: slice) -> Floats | float:
        if not self._scales.track_std:
            return 0.0
        along = self._seen.track[places]
        apart = np.fmin(np.abs(along[:, None] - along), 50.0)  # which is none, also for NaN
        return self._scales.track_std**2 * np.exp(-apart)
