"""The marginal likelihood of a transmitter's places, and its slope in the scales.

    C = σ_s² k(r / l) + σ_b² I + σ_c² track + FFᵀ + diag(noise + silence),   α = C⁻¹y

    ∂ log p = ½ αᵀ∂C α - ½ tr(C⁻¹∂C),   Fisher information = ½ tr(C⁻¹∂C C⁻¹∂C)

A place enters through its mean, so the cost depends on the number of places and not of readings.
"""

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.fit.problem import Problem, track_correlation
from kdgp_core.gp.silence import Sites
from kdgp_core.kalman.equations import inverse_cholesky
from kdgp_core.kalman.kernels import KERNELS, distances


class Likelihood:
    """`blocks` (b, m) of places count as independent. Arrays are shaped (length, block, ...)."""

    def __init__(self, kernel: str, problem: Problem, blocks: Ints, lengths: Floats) -> None:
        layer, prior, data = problem
        self._diagonal = np.arange(blocks.shape[1])
        apart = np.array([distances(points, points) for points in layer.positions[blocks]])
        self._field = KERNELS[kernel].correlation(apart / lengths[:, None, None, None])
        self._field[..., self._diagonal, self._diagonal] += data.drift[blocks]
        self._track = np.array([track_correlation(tracks) for tracks in layer.tracks[blocks]])
        mean, features = prior.trend.at(layer.positions)
        self._trend = features[blocks] @ features[blocks].swapaxes(1, 2)
        self._noise = data.noise[blocks]
        copies = len(lengths), 1, 1
        levels, miss = (np.tile(part[blocks], copies) for part in (data.levels - mean, data.miss))
        self._sites = Sites(levels, miss, prior.spread)

    def keep(self, lengths: np.ndarray) -> None:
        """Drop all lengths but these."""
        self._field = self._field[lengths]
        self._sites.keep(lengths)

    def at(self, stds: Floats, free: np.ndarray, sweep: int) -> tuple[Floats, Floats, Floats]:
        """Return log p less a constant, its slope and its information, and refine the silences.

        `stds` (length, 3) holds σ_s, σ_b and σ_c. Derivatives are in the logarithms of the `free`.
        """
        signal, offset, track = np.square(stds).T[..., None, None, None]
        sites, diagonal = self._sites, self._diagonal
        C = signal * self._field + self._trend
        if track.any():
            C += track * self._track
        C[..., diagonal, diagonal] += offset[..., 0] + self._noise + sites.variances
        whiteners = np.reshape(list(map(inverse_cholesky, C.reshape(-1, *C.shape[2:]))), C.shape)
        precision = whiteners.swapaxes(2, 3) @ whiteners
        alpha = (precision @ sites.values[..., None])[..., 0]
        score = np.log(whiteners[..., diagonal, diagonal]).sum(axis=(1, 2))
        score -= (alpha * sites.values).sum(axis=(1, 2)) / 2

        halves = {}  # ½ C⁻¹∂C
        if free[0]:
            halves[0] = signal * (precision @ self._field)
        if free[1]:
            halves[1] = offset * precision
        if free[2]:
            halves[2] = track * (precision @ self._track)
        slope, information = np.zeros_like(stds), np.zeros((len(stds), 3, 3))
        for i, half in halves.items():
            explained = (half @ alpha[..., None])[..., 0] * sites.values
            slope[:, i] = (explained - half[..., diagonal, diagonal]).sum(axis=(1, 2))
            for j in (j for j in halves if j <= i):
                trace = np.einsum("lbij,lbji->l", half, halves[j])
                information[:, i, j] = information[:, j, i] = 2 * trace
        sites.refine(alpha, precision[..., diagonal, diagonal], sweep)
        return score + sites.log_scale.sum(axis=1), slope, information
