"""One transmitter's field, given its places and its hyperparameters.

With k = σ_s² k(x, X) and C = LLᵀ, the field has

    mean = trend(x) + kᵀC⁻¹(y - trend(X))
    variance = σ_s² - ‖L⁻¹k‖² + Var[trend(x) - kᵀC⁻¹trend(X)]
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from kdgp_core.arrays import Floats
from kdgp_core.batch.covariance import Patches, own_variance, whitener_of
from kdgp_core.batch.hyperparameters import Hyperparameters
from kdgp_core.batch.observations import Observations
from kdgp_core.batch.shadows import Shadows, shadows
from kdgp_core.batch.sites import Sites, cavity
from kdgp_core.kalman.kernels import distances
from kdgp_core.lazy import lazy

_SWEEPS = 2  # from sites that already fit the trend; more change a real score by under 1%
_BELIEVED = 0.9  # the chance that an anomaly is the field's, and no broken sensor's


def posteriors(
    seen: Sequence[Observations], learnt: Sequence[Hyperparameters], gate: float
) -> list["Posterior"]:
    """Fit the sites to the hyperparameters, and return each transmitter's posterior."""
    found = [Posterior(*pair) for pair in zip(seen, learnt, strict=True)]
    priors, misses = [one.prior for one in found], np.array([one.miss for one in learnt])
    sites = Sites(seen, [mean for mean, _ in priors], [variance for _, variance in priors], gate)
    sites.refine(priors, misses)
    for _ in range(_SWEEPS):
        if not sites.refine([one.cavity(*sites.of(at)) for at, one in enumerate(found)], misses):
            break
    for at, one in enumerate(found):
        one.condition(*sites.of(at), shadows(one.seen, *sites.missed(at)))
    return found


class Posterior:
    """`prior` is the mean and variance of each place's level, given the trend alone."""

    def __init__(self, seen: Observations, learnt: Hyperparameters) -> None:
        self.seen, self.learnt, self._patches = seen, learnt, Patches(seen, learnt.kernel)
        level, self._trend_rows = learnt.trend.at(seen.position)
        self._own = own_variance(seen, learnt.scales)
        self.prior = level, learnt.scales.signal_std**2 + self._own
        self.level = float(level.sum() / len(level)) if len(level) else seen.centre

    def cavity(self, value: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return what the other places predict at each of these sites."""
        self._patches.invert(self.learnt.scales, variance)
        alpha = self._patches.solve(value - self.prior[0])
        return cavity(value, variance, alpha, self._patches.diagonal)

    def condition(self, value: Floats, variance: Floats, shadows: Shadows) -> None:
        """Take the final sites. A level's `anomaly` is the part that its heavy tail has taken."""
        self._whitener = whitener_of(self._patches.whole_field(), self._own + variance)
        self._alpha = self._whitener @ (value - self.prior[0]) @ self._whitener
        seen, left_over = self.seen, variance * self._alpha
        depths = np.minimum(seen.shadow - (value - left_over), 0.0)
        self._shadows = shadows
        self.anomaly = np.where(
            seen.silent, depths * self._shadows.chance, left_over + seen.clipped
        )
        del self._patches  # a thousand transmitters' would fill the memory

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return each place's error when the others predict it, and the expected size of that."""
        precisions = np.square(self._whitener).sum(axis=0)
        return self._alpha / precisions, precisions**-0.5

    def trend(self, points: Floats, cross: Floats) -> tuple[Floats, Floats]:
        """Return the trend's mean, and the variance that it leaves. `cross` is k (place, point)."""
        mean, rows = self.learnt.trend.at(points)
        rows -= self._trend_gains @ cross
        variance = np.einsum("rn,rn->n", rows, rows)
        if self.learnt.unseen:
            nearness = cross.max(axis=0, initial=0.0) / self.learnt.scales.signal_std**2
            variance += self.learnt.unseen * (1 - nearness) ** 3
        return mean, variance

    def residual(self, points: Floats, cross: Floats) -> tuple[Floats, Floats]:
        """Return the mean and variance of the field about its trend."""
        mean = self._alpha @ cross
        whitened = blas.dtrmm(1.0, self._whitener, cross.T, side=1, lower=1, trans_a=1)
        explained = np.einsum("nm,nm->n", whitened, whitened)
        variance = np.maximum(self.learnt.scales.signal_std**2 - explained, 0.0)
        if self.anomaly.any():
            self._add_anomalies(points, mean, variance)
        return mean, variance

    def _add_anomalies(self, points: Floats, mean: Floats, variance: Floats) -> None:
        """Near an anomaly the field is likely like it. As far off as the next place, it is not."""
        places, odd = self.seen.position, self.anomaly != 0
        reach = np.maximum(self._shadows.radius, self._spacing)
        near = (distances(points, places[odd]) < reach[odd]).any(axis=1)
        closeness = np.maximum(1 - distances(points[near], places) / reach, 0)
        odds = (1 / (1 - _BELIEVED * closeness**2) - 1) * (1 + self._shadows.witnesses)
        chances = odds / (1 + odds.sum(axis=1, keepdims=True))
        shift = chances @ self.anomaly
        mean[near] += shift
        variance[near] += np.maximum(chances @ self.anomaly**2 - shift**2, 0.0)

    @lazy
    def _trend_gains(self) -> Floats:
        return self._trend_rows @ self._whitener.T @ self._whitener

    @lazy
    def _spacing(self) -> float:
        """The usual distance from a place to the nearest other."""
        apart = distances(self.seen.position, self.seen.position)
        np.fill_diagonal(apart, np.inf)
        return (
            float(np.median(apart.min(axis=0)))
            if apart[1:].size
            else self.learnt.scales.length_scale
        )
