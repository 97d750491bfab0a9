"""The Gaussian processes of all a site's transmitters."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.batch.covariance import Scales
from kdgp_core.batch.hyperparameters import Hyperparameters, learn
from kdgp_core.batch.observations import Observations
from kdgp_core.batch.posterior import posteriors
from kdgp_core.kalman.kernels import Kernel, distances
from kdgp_core.model import Model

_POINTS_AT_ONCE = 1280  # bounds the memory
_MOST_KEPT_PLACES = 64  # and so does this, to 5 MB


def learn_all(
    model: Model,
    seen: Sequence[Observations],
    gate: float,
    like: Sequence[Hyperparameters] | None = None,
) -> list[Hyperparameters]:
    """Learn each transmitter, with the scales of `like` if given. Signals share their scales."""
    signals = [one for one in range(len(seen)) if seen[one].has_source]
    groups = [signals, *([one] for one in range(len(seen)) if not seen[one].has_source)]
    found: dict[int, Hyperparameters] = {}
    for group in filter(None, groups):
        known = like[group[0]].scales if like else None
        learnt = learn(model, [seen[one] for one in group], gate, known)
        found.update(zip(group, learnt, strict=True))
    return [found[one] for one in range(len(seen))]


class BatchGP:
    """`positions` are the site's places. Results are shaped (2, transmitter, point)."""

    def __init__(
        self,
        positions: Floats,
        seen: Sequence[Observations],
        learnt: Sequence[Hyperparameters],
        gate: float,
    ) -> None:
        self._positions = positions
        self.posteriors = posteriors(seen, learnt, gate)

    def predict(self, points: Floats, trends: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the means and variances, and the part that is the `trends`', unless given."""
        moments = np.empty((2, len(self.posteriors), len(points)))
        drawn = np.empty_like(moments) if trends is None else trends
        for start in range(0, len(points), _POINTS_AT_ONCE):
            span = slice(start, start + _POINTS_AT_ONCE)
            for one, cross in enumerate(self._covariances(points[span])):
                if trends is None:
                    drawn[:, one, span] = self.posteriors[one].trend(points[span], cross)
                moments[:, one, span] = self.posteriors[one].residual(points[span], cross)
        moments += drawn
        return moments, drawn

    def _covariances(self, points: Floats) -> Iterator[Floats]:
        """Yield each transmitter's k (place, point). Those with the same scales share it."""
        shared, latest = np.empty(0), None
        kept = len(self._positions) <= _MOST_KEPT_PLACES
        for posterior in self.posteriors:
            kernel, scales, *_ = posterior.learnt
            if scales != latest:
                arguments = kernel, scales, self._positions.tobytes(), points.tobytes()
                shared, latest = (_kept_covariance if kept else _covariance)(*arguments), scales
            rows = posterior.seen.rows
            yield shared if np.array_equal(rows, np.arange(len(shared))) else shared[rows]


def _covariance(kernel: Kernel, scales: Scales, places: bytes, points: bytes) -> Floats:
    apart = distances(*(np.frombuffer(one).reshape(-1, 2) for one in (places, points)))
    apart /= scales.length_scale
    return np.multiply(kernel.correlation(apart), scales.signal_std**2, out=apart)


# Fixed sensors draw the same grid from the same places at every step.
_kept_covariance = functools.lru_cache(maxsize=8)(_covariance)
