"""The Kalman equations, for a state whose prior is N(0, I)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from kdgp_core.arrays import Floats


def relax(covariance: Floats, kept: float) -> Floats:
    """Predict: P ← a²P + (1 - a²)I, with a = `kept`. A 1-D `covariance` is a diagonal."""
    relaxed = kept**2 * covariance
    if relaxed.ndim == 1:
        relaxed += 1 - kept**2
    else:
        relaxed.flat[:: len(relaxed) + 1] += 1 - kept**2
    return relaxed


class Update(NamedTuple):
    """The posterior, and the terms of `correct` that gave it."""

    mean: Floats
    covariance: Floats
    whitener: Floats  # C⁻¹
    gain: Floats  # W
    surprise: Floats  # z


def correct(
    mean: Floats,
    covariance: Floats,
    observe: Callable[[Floats], Floats],
    values: Floats,
    noise_variance: float | Floats,
) -> Update:
    """Update with readings y, where `observe` multiplies a matrix (d, ·) by Hᵀ.

        S = HᵀPH + σ_n²I = CCᵀ,   W = C⁻¹HᵀP,   z = C⁻¹(y - Hᵀm),   m ← m + Wᵀz,   P ← P - WᵀW

    WᵀW is symmetric to the last bit, so P stays so however long the run.
    """
    cross = observe(covariance)
    innovation = observe(cross.T)
    innovation[np.diag_indices(len(values))] += noise_variance
    whitener = inverse_cholesky(innovation)
    gain, surprise = whitener @ cross, whitener @ (values - observe(mean[:, None])[:, 0])
    explained = gain.T @ gain
    remaining = np.subtract(covariance, explained, out=explained)
    return Update(mean + surprise @ gain, remaining, whitener, gain, surprise)


def inverse_cholesky(matrix: Floats) -> Floats:
    """Return C⁻¹, where `matrix` = CCᵀ and C is lower triangular."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        raise np.linalg.LinAlgError("a covariance is not positive definite")
    inverse: Floats = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return inverse
