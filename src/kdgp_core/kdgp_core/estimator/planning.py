"""A site with other transmitters: what a new one would give, and where it would give most."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from kdgp_core.arrays import Bools, Floats
from kdgp_core.batch.path_loss import new_curve
from kdgp_core.batch.source import known_trend
from kdgp_core.batch.source_grid import Location
from kdgp_core.errors import InputError
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.from_batch import BatchEstimate
from kdgp_core.estimator.site_map import ModelInUse, SiteMap
from kdgp_core.kalman.grid import grid_points
from kdgp_core.kalman.kernels import distances
from kdgp_core.reading import NAMELESS

_DISTANCES = 512  # at which a new transmitter's curve is worked out, to be interpolated
_PASSES = 3  # in which each chosen place may move again, given the others
_SERVED = 0.8  # of the places; in the gaps, even a neighbour's router may be the strongest


class NewTransmitter:
    """One as strong as the site's usual one. Nobody has measured its shadowing."""

    def __init__(self, estimate: Estimate) -> None:
        sources = _sites_own(estimate) if isinstance(estimate, BatchEstimate) else []
        if not (sources and isinstance(estimate, BatchEstimate)):
            raise InputError(
                "no level here falls with distance from a transmitter, so a new one cannot be "
                "predicted; give a log of signal strengths in dBm and metres, with no model set"
            )
        learnt = [estimate.hyperparameters[one] for one in sources]
        curve = new_curve(np.array([one.told for one in learnt]))
        self._trend = known_trend(np.zeros(2), *curve, learnt[0].trend)
        self.model: ModelInUse = estimate.models[sources[0]]

    def at(self, apart: Floats) -> tuple[Floats, Floats]:
        """Return the mean and variance of its field at these distances from it."""
        # Even in log d, as the level is, so that one far-off point costs the near ones nothing.
        knots = np.geomspace(1, 1 + apart.max(initial=1.0), _DISTANCES) - 1
        mean, rows = self._trend.at(np.column_stack([knots, 0 * knots]))
        variance = np.square(rows).sum(axis=0) + self.model.signal_std**2
        return np.interp(apart, knots, mean), np.interp(apart, knots, variance)

    def chance_below(self, threshold: float, apart: Floats) -> Floats:
        """Return the chance that a receiver so far from it hears nothing above `threshold`."""
        mean, variance = self.at(apart)
        return ndtr((threshold - mean) / np.sqrt(variance + self.model.offset_std**2))


def _sites_own(estimate: BatchEstimate) -> list[int]:
    """List the fewest transmitters with a source that serve most of the places.

    A scan also hears the neighbours' and the other floors', through walls that a new one lacks.
    """
    sources = np.flatnonzero([bool(one.location) for one in estimate.hyperparameters])
    if not len(sources):
        return []
    places = estimate._places
    heard = places.heard.T[sources]
    levels = np.where(heard, estimate.predict_each(places.position)[0][sources], -np.inf)
    served = np.bincount(levels.argmax(axis=0), heard.any(axis=0), len(sources))
    order = np.argsort(-served, kind="stable")
    enough = np.searchsorted(np.cumsum(served[order]), _SERVED * served.sum())
    return sorted(sources[order[: enough + 1]].tolist())


class PlannedEstimate(Estimate):
    """The `measured` site without those `removed`, and with new transmitters at `added` (n, 2)."""

    def __init__(self, measured: Estimate, removed: Sequence[str], added: Floats) -> None:
        model = measured.model
        if unknown := [name for name in removed if name not in model.names]:
            listed = ", ".join(repr(name or NAMELESS) for name in model.names)
            raise InputError(
                f"there is no transmitter {unknown[0]!r:.60}; choose from {listed:.200}"
            )
        self._kept = [one for one, name in enumerate(model.names) if name not in removed]
        if not (self._kept or len(added)):
            raise InputError("no transmitter would be left; keep one, or add one")
        free = (f"new {n}" for n in range(1, len(model.names) + len(added) + 1))
        self._new_names = [name for name in free if name not in model.names][: len(added)]
        names = [*(model.names[one] for one in self._kept), *self._new_names]
        super().__init__(replace(model, transmitters=tuple(names), located=(), locations=()))
        self._measured, self._added = measured, added
        self._new = NewTransmitter(measured) if len(added) else None

    @property
    def models(self) -> tuple[ModelInUse, ...]:
        kept = tuple(self._measured.models[one] for one in self._kept)
        return kept + ((self._new.model,) * len(self._added) if self._new else ())

    @property
    def outdated(self) -> int:
        return self._measured.outdated

    @property
    def locations(self) -> dict[str, Location]:
        kept = {n: at for n, at in self._measured.locations.items() if n in self.model.names}
        new = zip(self._new_names, self._added.tolist(), strict=True)
        return kept | {name: Location(x, y, 0.0) for name, (x, y) in new}

    def _draw(self, cells: int) -> SiteMap:
        old = self._measured._maps(cells)
        x, y, absent = old.x, old.y, self._changed_absence(old.absent)
        shape = -1, len(y), len(x)
        flat = (layer.reshape(len(layer), -1) for layer in (old.means, old.variances))
        means, variances = (one.reshape(shape) for one in self._changed(grid_points(x, y), *flat))
        return SiteMap(x, y, means, variances, self.models, absent, len(self._added))

    def _predict(self, points: Floats) -> tuple[Floats, Floats]:
        return self._changed(points, *self._measured.predict_each(points))

    def _absent(self, points: Floats, variances: Floats) -> Bools | None:
        measured = self._measured
        return self._changed_absence(measured._absent(points, measured.predict_each(points)[1]))

    def _changed(self, points: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        if not self._new:
            return means[self._kept], variances[self._kept]
        mean, variance = self._new.at(distances(self._added, points))
        return np.vstack([means[self._kept], mean]), np.vstack([variances[self._kept], variance])

    def _changed_absence(self, absent: Bools | None) -> Bools | None:
        if absent is None:
            return None
        new = np.zeros((len(self._added), *absent.shape[1:]), dtype=bool)
        absent = np.concatenate([absent[self._kept], new])
        return absent & ~absent.all(axis=0)  # where all are guesses, those are all there is


def best_places(below: Floats, dead: Floats, count: int) -> list[int]:
    """Choose candidates that leave the least dead area, the most useful first.

    `dead` (point,) is each point's chance of being dead now, and `below` (candidate, point) the
    chance that a transmitter at a candidate does not cover it.
    """

    def best(others: Sequence[int], among: Sequence[int]) -> int:
        left = below[among] @ (dead * below[others].prod(axis=0))
        left[np.isin(among, others)] = np.inf
        return among[int(np.argmin(left))]

    everywhere, chosen = list(range(len(below))), list[int]()
    for _ in range(count):
        chosen.append(best(chosen, everywhere))
    for one in list(range(count)) * _PASSES:  # the first took the middle of what two now share
        chosen[one] = best(chosen[:one] + chosen[one + 1 :], everywhere)
    ordered: list[int] = []
    for _ in range(count):
        ordered.append(best(ordered, chosen))
    return ordered
