"""Where a transmitter may be, and the trend that follows.

Given the source's position the model is linear, so one factorisation scores a whole grid of
candidates. A constant is one more candidate, and the only one where the field has no source.
All weights are smooth in the readings, so that every processor gets the same map.
"""

import math
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.batch.covariance import Patches
from kdgp_core.batch.observations import Observations
from kdgp_core.batch.path_loss import Curve, features, positive_part, usual_height, without_gain
from kdgp_core.batch.source_grid import Location, SourceGrid

_CONSTANT = 3e-3  # its prior odds: it wins where the levels clearly do not fall with distance
_LEVEL_SPREADS = 2.0  # the prior standard deviation of a constant, which should decide nothing
_SIGNS = np.array([[1, 1, 1], [1, -1, 1], [1, 1, -1], [1, -1, -1]])


class Trend(NamedTuple):
    """The trend's posterior, as weighted pairs of curves that lie a standard deviation apart.

    `curves` is (pair, 2, 3), and the last pair is the constant's.
    """

    sources: Floats
    curves: Floats
    weights: Floats
    depth: float
    height: float

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the mean (n,), and rows (·, n) whose outer products sum to the covariance."""
        pairs = np.empty((len(self.curves), 2, len(points)))
        terms = features(self.sources, points, self.height)
        # Walls count only down to the `depth`, as α d and its variance would grow without end.
        in_the_open = np.minimum(self.curves[:-1, :, 1:] @ terms[:, 1:], self.depth)
        np.maximum(self.curves[:-1] @ terms, in_the_open, out=pairs[:-1])
        pairs[-1] = self.curves[-1, :, 2:]
        levels, weights = pairs.reshape(2 * len(pairs), len(points)), self.weights.repeat(2) / 2
        mean = weights @ levels
        levels -= mean
        levels *= np.sqrt(weights)[:, None]
        return mean, levels


class Candidates(NamedTuple):
    """Each candidate's posterior. The constant comes last."""

    weights: Floats
    curves: Floats  # (candidate, 3)
    covariances: Floats  # (candidate, 3, 3)
    alphas: Floats  # (candidate, place) C⁻¹(y - trend)
    pulled: Floats  # (candidate, 3, place) C⁻¹ times the features
    told: Floats  # the likelihood of the curve, for `shared_curves`
    log_evidence: float

    def alpha_rows(self) -> Floats:
        """Return rows whose outer products sum to E[ααᵀ]."""
        spread = np.linalg.cholesky(self.covariances).swapaxes(1, 2) @ self.pulled
        rows = np.concatenate([self.alphas[:, None], spread], axis=1)
        rows *= np.sqrt(self.weights)[:, None, None]
        return rows.reshape(4 * len(rows), rows.shape[2])


class SourceSearch:
    """One transmitter's candidates. `mean` is the constant, if that is given."""

    def __init__(self, seen: Observations, trust: Floats, mean: float | None) -> None:
        self._seen, self._height = seen, usual_height(seen.surveyed)
        self._level = (seen.centre, (_LEVEL_SPREADS * seen.spread) ** 2)
        if mean is not None:
            self._level = mean, (1e-7 * seen.spread) ** 2
        # A transmitter that nobody hears is off, wherever it stands.
        is_off = len(seen.silent) and seen.silent.all()
        is_sought = seen.has_source and not seen.source and not seen.silent.all()
        self.grid = SourceGrid(seen, trust) if is_sought else None
        self._known = np.reshape(seen.source if seen.source and not is_off else (), (-1, 2))
        self._place(*self.grid.nodes() if self.grid else (self._known, np.zeros(len(self._known))))

    def score(self, patches: Patches, values: Floats, prior: Curve) -> Candidates:
        """Return the posterior, given the sites' `values` and the curve's `prior`."""
        mean, variance = (np.tile(part, (len(self._terms), 1)) for part in prior)
        mean[-1, 2], variance[-1, 2] = self._level
        pulled, left = patches.solve(self._terms), values - mean[-1, 2]
        mean[:, 2] -= self._level[0]  # working round the usual level keeps the sums small
        precisions = self._terms @ pulled.swapaxes(1, 2) + np.eye(3) / variance[:, None]
        covariances = np.linalg.inv(precisions).astype(float, copy=False)
        natural = pulled @ left + mean / variance
        curves = (covariances @ natural[..., None])[..., 0]
        scores = (curves * natural - mean**2 / variance - np.log(variance)).sum(axis=1)
        alpha = patches.solve(left)
        scores = (scores + np.linalg.slogdet(covariances)[1] - left @ alpha) / 2 + self._log_prior
        free = curves + np.array([0, 0, self._level[0]]), covariances

        left_over, curves, covariances = without_gain(curves, covariances)
        scores += left_over - positive_part(mean[:1, 0], variance[:1, 0])[0]

        weights = np.exp(np.maximum(scores - scores.max(), -80.0))  # denormal numbers are slow
        evidence = scores.max() + np.log(weights.sum()) + patches.log_determinant() / 2
        weights /= weights.sum()
        alphas = alpha - (curves[:, None] @ pulled)[:, 0]
        curves[:, 2] += self._level[0]
        told = _likelihood(weights[:-1], free[0][:-1], free[1][:-1], prior)
        return Candidates(weights, curves, covariances, alphas, pulled, told, evidence)

    def refine(self, found: Candidates) -> None:
        """Gather the grid where the source is likely."""
        if self.grid:
            self.grid.adapt(found.weights[:-1])
            self._place(*self.grid.nodes())

    def location(self, found: Candidates) -> Location | None:
        """Return where the source is. None if the levels tell of none, or it is not sought."""
        if not self.grid:
            return Location(*self._seen.source, 0.0) if self._seen.source else None
        if found.weights[-1] > 0.5:
            return None
        # However many places there are, the curve only guesses at the ground under the antenna.
        x, y, radius = self.grid.location(found.weights[:-1])
        return Location(x, y, math.hypot(radius, self._height / 2))

    def trend(self, found: Candidates, patches: Patches, values: Floats, prior: Curve) -> Trend:
        """Boil the candidates down to a few, which are cheap to draw. The search ends with this."""
        constant, sources = found.weights[-1], self._known
        if self.grid:
            sources = self.grid.sample(found.weights[:-1])
        elif len(sources):
            sources = sources.repeat(len(_SIGNS), axis=0)
        if len(sources):
            self._place(sources, np.zeros(len(sources)))
            found = self.score(patches, values, prior)
        curves = _pairs(found.curves, found.covariances)
        weights = np.append(np.full(len(sources), (1 - constant) / max(len(sources), 1)), constant)
        return Trend(sources, curves, weights, self._seen.depth, self._height)

    def _place(self, sources: Floats, log_prior: Floats) -> None:
        constant = np.zeros((1, 3, len(self._seen.level)))
        constant[:, 2] = 1
        curves = features(sources, self._seen.position, self._height)
        self._terms = np.concatenate([curves, constant])
        self._log_prior = np.append(log_prior, np.log(_CONSTANT) if len(sources) else 0.0)


def known_trend(source: Floats, curve: Floats, covariance: Floats, like: Trend) -> Trend:
    """Return the trend of a transmitter at `source`, on the same site as another's."""
    count = len(_SIGNS)
    curves = _pairs(curve.repeat(count + 1, axis=0), covariance.repeat(count + 1, axis=0))
    weights = np.append(np.full(count, 1 / count), 0.0)
    return like._replace(sources=np.tile(source, (count, 1)), curves=curves, weights=weights)


def _pairs(curves: Floats, covariances: Floats) -> Floats:
    signs = np.resize(_SIGNS, (len(curves), 3))
    steps = (np.linalg.cholesky(covariances) @ signs[..., None])[..., 0]
    pairs = np.stack([curves + steps, curves - steps], axis=1)
    pairs[..., :2] = np.maximum(pairs[..., :2], 0.0)
    return pairs


def _likelihood(weights: Floats, curves: Floats, covariances: Floats, prior: Curve) -> Floats:
    """Divide the curve's posterior by its prior. What the `weights` lack of 1 says nothing."""
    covariance = np.tensordot(weights, covariances, 1) + (1 - weights.sum()) * np.diag(
        prior.variance
    )
    precision = np.linalg.inv(covariance)
    told = precision - np.diag(1 / prior.variance)
    return np.column_stack(
        [told, told @ prior.mean + precision @ (weights @ (curves - prior.mean))]
    )
