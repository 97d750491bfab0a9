"""The Gaussian process on a layer's places, averaged over the models that were learnt."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from kdgp_core.arrays import Floats, Ints
from kdgp_core.fit.learn import Lesson, Scales
from kdgp_core.fit.problem import Problem, track_correlation
from kdgp_core.gp.silence import Sites
from kdgp_core.kalman.equations import inverse_cholesky
from kdgp_core.kalman.kernels import KERNELS, distances
from kdgp_core.lazy import lazy

_CACHED_PAIRS = 12_000  # temporaries of this size stay in the processor's cache
_SWEEPS = 8  # fewer than in learning, where the scales move too


class Correlations:
    """The kernel between some points and a layer's places, kept for each length asked for."""

    def __init__(self, kernel: str, points: Floats, places: Floats) -> None:
        self.points = points
        self._kernel, self._places = KERNELS[kernel], places
        self._by_length: dict[float, Floats] = {}

    def at(self, length: float) -> Floats:
        """Return it shaped (point, place)."""
        if length not in self._by_length:
            values = np.empty_like(self.distances)
            for rows in self._slices:
                values[rows] = self._kernel.correlation(self.distances[rows] * (1 / length))
            self._by_length[length] = values
        return self._by_length[length]

    @lazy
    def distances(self) -> Floats:
        """From each point to each place."""
        apart = np.empty((len(self.points), len(self._places)))
        for rows in self._slices:
            apart[rows] = distances(self.points[rows], self._places)
        return apart

    @property
    def _slices(self) -> list[slice]:
        rows = _CACHED_PAIRS // (len(self._places) + 1) + 1
        return [slice(start, start + rows) for start in range(0, len(self.points), rows)]


def kept_correlations(kernel: str, points: Floats, places: Floats) -> Correlations:
    """Return the same as last time if possible: fixed sensors draw the same grid at every step."""
    return _kept(kernel, points.tobytes(), places.tobytes())


@functools.lru_cache(maxsize=1)
def _kept(kernel: str, points: bytes, places: bytes) -> Correlations:
    return Correlations(kernel, *(np.frombuffer(one).reshape(-1, 2) for one in (points, places)))


class _Part(NamedTuple):
    weight: float
    scales: Scales
    whitener: Floats  # L⁻¹, where C = LLᵀ
    alpha: Floats  # C⁻¹y


class Posterior(NamedTuple):
    """One transmitter's field. With k = σ_s² k(x, X) + F(x)F(X)ᵀ, each model gives

    mean = m(x) + kᵀα,   variance = σ_s² + ‖F(x)‖² - ‖L⁻¹k‖²
    """

    problem: Problem
    features: Floats  # F(X)
    parts: list[_Part]

    @property
    def level(self) -> float:
        """The trend's constant, given the readings."""
        pull = sum(part.weight * part.alpha @ self.features[:, 0] for part in self.parts)
        return float(self.problem.prior.trend.level + self.problem.prior.trend.level_std * pull)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return, by the first model, each place's error from the others and its expected std."""
        _, _, whitener, alpha = self.parts[0]
        precisions = np.square(whitener).sum(axis=0)
        return alpha / precisions, precisions**-0.5

    def mix(self, values: Floats) -> Floats:
        """Average `values` (model, point) over the models."""
        return np.array([part.weight for part in self.parts]) @ values

    def variance(self, near: Correlations, mean: Floats, chosen: Ints) -> Floats:
        """Return the variance at the `chosen` points, with the models' scatter about `mean`."""
        level, features = self.problem.prior.trend.at(near.points.take(chosen, axis=0))
        variance, apart = np.einsum("nf,nf->n", features, features), level - mean[chosen]
        for weight, scales, whitener, alpha in self.parts:
            signal, cross = scales.signal_std**2, near.at(scales.length).take(chosen, axis=0).T
            if cross.size:
                cross = blas.dgemm(1.0, self.features, features.T, signal, cross, overwrite_c=True)
                variance += weight * np.square(apart + alpha @ cross)
                cross = blas.dtrmm(1.0, whitener, cross, lower=True, overwrite_b=True)
            variance += weight * (signal - np.einsum("mn,mn->n", cross, cross))
        return np.maximum(variance, 0.0)


def means_of(together: Sequence[Posterior], near: Correlations) -> Floats:
    """Return the means (transmitter, point) of posteriors that share a layer."""
    means = np.empty((len(together), len(near.points)))
    by_length: defaultdict[float, Floats] = defaultdict(
        lambda: np.zeros((len(together), len(together[0].features)))
    )
    for row, posterior in enumerate(together):
        level, features = posterior.problem.prior.trend.at(near.points)
        alpha = posterior.mix(np.array([part.alpha for part in posterior.parts]))
        means[row] = level + features @ (alpha @ posterior.features)
        for weight, scales, _, alpha in posterior.parts:
            by_length[scales.length][row] = weight * scales.signal_std**2 * alpha
    for length, weights in by_length.items():  # one pass over each large matrix
        means += weights @ near.at(length).T
    return means


def posteriors(kernel: str, taught: Sequence[tuple[Problem, Lesson]]) -> list[Posterior]:
    """Return the posteriors of transmitters that share a layer."""
    problems, lessons = zip(*taught, strict=True)
    (layer, *_), priors, data = zip(*problems, strict=True)
    among = Correlations(kernel, layer.positions, layer.positions)
    track = track_correlation(layer.tracks) if layer.on_tracks else np.eye(len(layer.tracks))
    means, features = zip(*(prior.trend.at(layer.positions) for prior in priors), strict=True)
    trends = [one @ one.T for one in features]

    @functools.cache
    def covariance(row: int, scales: Scales) -> Floats:
        signal = scales.signal_std**2
        C = signal * among.at(scales.length)
        C += trends[row]
        if scales.track_std:
            C += scales.track_std**2 * track
        own = scales.offset_std**2 + data[row].noise + signal * data[row].drift
        C.flat[:: len(C) + 1] += own
        return C

    values = np.array([one.levels for one in data]) - means
    variances = np.zeros_like(values)
    if rows := [row for row, one in enumerate(data) if one.silent.any()]:
        # The pseudo-readings hardly depend on the model, so the models' average finds them.
        blends = [np.sum([w * covariance(row, one) for w, one in lessons[row]], 0) for row in rows]
        spreads = np.array([[priors[row].spread] for row in rows])
        sites = Sites(values[rows], np.array([data[row].miss for row in rows]), spreads)
        for sweep in range(_SWEEPS):
            whiteners = np.array(list(map(_whitener, blends, sites.variances)))
            whitened = whiteners @ sites.values[..., None]
            weights = (whitened.swapaxes(1, 2) @ whiteners)[:, 0]
            sites.refine(weights, np.einsum("tij,tij->tj", whiteners, whiteners), sweep)
        values[rows], variances[rows] = sites.values, sites.variances

    def part(row: int, weight: float, scales: Scales) -> _Part:
        whitener = _whitener(covariance(row, scales), variances[row])
        return _Part(weight, scales, whitener, whitener @ values[row] @ whitener)

    return [
        Posterior(problem, features[row], [part(row, *pair) for pair in lessons[row]])
        for row, problem in enumerate(problems)
    ]


def _whitener(covariance: Floats, extra: Floats) -> Floats:
    total = covariance.copy()
    total.flat[:: len(total) + 1] += extra
    return inverse_cholesky(total) if len(total) else total
