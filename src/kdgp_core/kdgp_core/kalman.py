"""The Kalman equations, for a state whose prior is N(0, I)."""

from collections.abc import Callable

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


def correct(
    mean: Floats,
    covariance: Floats,
    observe: Callable[[Floats], Floats],
    values: Floats,
    noise_std: float,
) -> tuple[Floats, Floats]:
    """Update with y = Hᵀz + noise, where `observe` multiplies a matrix (d, ·) by Hᵀ.

        S = HᵀPH + σ_n²I = CCᵀ,   W = C⁻¹HᵀP,   m ← m + WᵀC⁻¹(y - Hᵀm),   P ← P - WᵀW

    WᵀW is symmetric to the last bit, so P stays so however long the run.
    """
    cross = observe(covariance)
    innovation = observe(cross.T)
    innovation.flat[:: len(values) + 1] += noise_std**2
    whitener = inverse_cholesky(innovation)
    gain = whitener @ cross
    explained = gain.T @ gain
    return (
        mean + (whitener @ (values - observe(mean[:, None])[:, 0])) @ gain,
        np.subtract(covariance, explained, out=explained),
    )


def inverse_cholesky(matrix: Floats) -> Floats:
    """Return C⁻¹, where `matrix` = CCᵀ and C is lower triangular."""
    inverse: Floats = lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]
    return inverse
