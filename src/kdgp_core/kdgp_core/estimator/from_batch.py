"""The estimate from the batch Gaussian process on pooled places."""

import math
from collections.abc import Callable

import numpy as np

from kdgp_core.arrays import Bools, Floats
from kdgp_core.batch.gp import BatchGP, learn_all
from kdgp_core.batch.hyperparameters import Hyperparameters
from kdgp_core.batch.observations import Observations, floor_of, observations_of, places_within
from kdgp_core.batch.posterior import Posterior
from kdgp_core.batch.source_grid import Location
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.site_map import ModelInUse, SiteMap
from kdgp_core.kalman.grid import grid_axes, grid_points
from kdgp_core.kalman.kernels import distances
from kdgp_core.lazy import lazy
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.places import (
    SWARM_PLACES,
    count_outdated,
    current_cells,
    has_changed,
    places_of,
)
from kdgp_core.statistics.summary import Statistics

# A transmitter is absent where its nearest place is this many times as far as another's, and a
# share of the site more, so that the gaps between one walk's readings do not count.
_FURTHER, _BESIDE = 1.5, 0.03
_GUESS = 0.5  # and its standard deviation there must be this share of its levels' spread


class BatchEstimate(Estimate):
    """It learns its hyperparameters, unless those of the `previous` fit still serve.

    `like` lends only its scales. `budget` is how many places one transmitter would get.
    """

    def __init__(
        self,
        model: Model,
        gate: float,
        statistics: Callable[[], Statistics],
        step: int,
        previous: Estimate | None = None,
        *,
        like: Estimate | None = None,
        budget: int = SWARM_PLACES,
    ) -> None:
        super().__init__(model)
        self._gate, self._summarise, self._step = gate, statistics, step
        self._previous = previous if isinstance(previous, BatchEstimate) else None
        self._like = None
        if isinstance(like, BatchEstimate):
            by_name = dict(zip(like.model.names, like.hyperparameters, strict=True))
            self._like = [by_name[name] for name in model.names]
        self._budget = budget
        self._trends: dict[int, Floats] = {}  # by the size of the grid

    @property
    def models(self) -> tuple[ModelInUse, ...]:
        return self._models

    @property
    def outdated(self) -> int:
        return count_outdated(self.model, self._statistics, self._cells)

    @property
    def locations(self) -> dict[str, Location]:
        pairs = zip(self.model.names, self.hyperparameters, strict=True)
        return {name: learnt.location for name, learnt in pairs if learnt.location}

    @lazy
    def hyperparameters(self) -> list[Hyperparameters]:
        """What has been learnt of each transmitter."""
        if self._fit is not self:
            return self._fit.hyperparameters
        return learn_all(self.model, self._seen, self._gate, self._like)

    def _draw(self, cells: int) -> SiteMap:
        x, y = grid_axes(self.model.bounds, cells)
        points, shape = grid_points(x, y), (-1, len(y), len(x))
        if self._fit is not self:
            self._fit._maps(cells)
        moments, self._trends[cells] = self._gp.predict(points, self._fit._trends.get(cells))
        absent = self._absent(points, moments[1])
        absent = None if absent is None else absent.reshape(shape)
        return SiteMap(
            x, y, moments[0].reshape(shape), moments[1].reshape(shape), self.models, absent
        )

    def _predict(self, points: Floats) -> tuple[Floats, Floats]:
        trends = None if self._fit is self else self._fit._gp.predict(points)[1]
        means, variances = self._gp.predict(points, trends)[0]
        return means, variances

    def _absent(self, points: Floats, variances: Floats) -> Bools | None:
        listened = self._places.heard | self._places.silent
        if listened.all():
            return None
        nearest = np.array([
            distances(self._places.position[where], points).min(axis=0, initial=np.inf)
            for where in listened.T
        ])  # fmt: skip
        absent = nearest > _FURTHER * nearest.min(axis=0) + _BESIDE * self.model.extent
        absent &= variances > np.square([[_GUESS * seen.spread] for seen in self._seen])
        return absent if absent.any() else None

    @lazy
    def _statistics(self) -> Statistics:
        return self._summarise()

    @lazy
    def _cells(self) -> Cells:
        return current_cells(self.model, self._statistics)

    @lazy
    def _places(self) -> Cells:
        most = max(places_within(self._budget, self._cells), len(self._statistics.receivers.id))
        return places_of(self.model, self._cells, self.model.max_places or most, self._step)

    @lazy
    def _seen(self) -> list[Observations]:
        return observations_of(self.model, self._places, self._step, self._gate)

    @lazy
    def _fit(self) -> "BatchEstimate":
        """The previous fit, unless there is a change, a new listener, or twice the places."""
        if (then := self._previous) is None:
            return self
        before, now = (
            np.append(one._places.heard.sum(axis=0), len(one._places.scans)) for one in (then, self)
        )
        changed = has_changed(then._statistics, self._statistics)
        changed |= self._listeners > then._listeners
        return self if changed or (now >= np.maximum(2 * before, 1)).any() else then

    @lazy
    def _listeners(self) -> int:
        """How many pairs of a sensor and a transmitter have a reading."""
        cells = self._cells
        starts = np.flatnonzero(np.diff(cells.sensor, prepend=-1))
        return int(np.count_nonzero(np.add.reduceat(cells.count + cells.silences, starts)))

    @lazy
    def _gp(self) -> BatchGP:
        learnt = self.hyperparameters
        return BatchGP(self._places.position, self._seen, learnt, self._gate)

    @lazy
    def _models(self) -> tuple[ModelInUse, ...]:
        has_floor = self.model.floor or self._places.silent.any()
        floor = floor_of(self.model, self._places) if has_floor else NOT_HEARD
        return tuple(self._in_use(posterior, floor) for posterior in self._gp.posteriors)

    def _in_use(self, posterior: Posterior, floor: float) -> ModelInUse:
        (signal_std, length_scale, offset_std, track_std), seen = (
            posterior.learnt.scales,
            posterior.seen,
        )
        if self.model.offsets and "offset_std" in self.model.learn and len(seen.rows):
            # Where a place pools several spots, its scatter is mostly their offsets.
            pooled = np.mean(self._places.dispersion[seen.rows] > 0)
            offset_std = math.sqrt(offset_std**2 + track_std**2 + pooled * seen.noise_std**2)
        return ModelInUse(
            posterior.level, signal_std, length_scale, offset_std, seen.noise_std, floor
        )
