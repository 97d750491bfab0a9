"""The estimate from the paper's filter, with one filter for each transmitter."""

from collections.abc import Sequence

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.batch.covariance import Scales, own_variance, whitener_of
from kdgp_core.batch.observations import Observations, floor_of, observations_of
from kdgp_core.batch.sites import FIRST_MISS, Sites, cavity
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.site_map import ModelInUse, SiteMap
from kdgp_core.kalman.anchors import observation
from kdgp_core.kalman.filter import KalmanGP
from kdgp_core.kalman.fixed import FilterState
from kdgp_core.kalman.grid import grid_of, nodes_of
from kdgp_core.lazy import lazy
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.places import SWARM_PLACES, places_of

_SWEEPS = 10  # of expectation propagation, while the chance of a miss settles too


class FilterEstimate(Estimate):
    """The filters hold what was heard. The silences in `cells`, if any, are added to their maps.

    So a silent place counts once however long it stays silent, and the filters need no floor.
    """

    def __init__(
        self,
        model: Model,
        filters: Sequence[FilterState | None],
        step: int,
        cells: Cells | None,
        outdated: int = 0,
    ) -> None:
        super().__init__(model)
        self._gps = [KalmanGP(model.of_one_transmitter, state) for state in filters]
        self._step, self._cells, self._outdated = step, cells, outdated

    @property
    def models(self) -> tuple[ModelInUse, ...]:
        model, floor = self.model, self.model.floor or NOT_HEARD
        if self._cells is not None and self._places.silent.any():
            floor = floor_of(model, self._places)
        return (ModelInUse.given(model, floor),) * len(self._gps)

    @property
    def outdated(self) -> int:
        return self._outdated

    def _draw(self, cells: int) -> SiteMap:
        model = self.model.of_one_transmitter
        grid = grid_of(model, cells)
        means, variances = np.empty((2, len(self._gps), len(grid.y), len(grid.x)))
        for one, gp in enumerate(self._gps):
            _, _, means[one], variances[one] = gp.map(cells)
        for one, (shift, gain) in self._silences.items():
            means[one] += grid.mean(shift) - model.mean
            variances[one] -= grid.interpolate(nodes_of(model).squares(gain).sum(axis=0))
        return SiteMap(grid.x, grid.y, means, np.maximum(variances, 0, out=variances), self.models)

    def _predict(self, points: Floats) -> tuple[Floats, Floats]:
        model = self.model.of_one_transmitter
        means, variances = np.array([gp.predict(points) for gp in self._gps]).swapaxes(0, 1)
        for one, (shift, gain) in self._silences.items():
            features = model.features(points) * model.basis.contains(points)[:, None]
            means[one] += features @ shift
            variances[one] -= np.square(features @ gain.T).sum(axis=1)
        return means, np.maximum(variances, 0.0)

    @lazy
    def _places(self) -> Cells:
        assert self._cells is not None
        cells = self._cells.rows(self.model.of_one_transmitter.basis.contains(self._cells.position))
        most = self.model.max_places or max(SWARM_PLACES, len(set(cells.sensor)))
        return places_of(self.model, cells, most, self._step)

    @lazy
    def _silences(self) -> dict[int, tuple[Floats, Floats]]:
        """By transmitter, what they add to the weights' mean, and W in P ← P - WᵀW."""
        if self._cells is None:
            return {}
        seen = observations_of(self.model, self._places, self._step, 0.0)
        return {
            one: _update(gp, seen[one])
            for one, gp in enumerate(self._gps)
            if seen[one].silent.any()
        }


def _update(gp: KalmanGP, seen: Observations) -> tuple[Floats, Floats]:
    model, heard, seen = gp.model, np.array([(~seen.silent).sum()]), seen.only(seen.silent)
    features, offset_std = observation(model, seen.position)
    cross = gp.state.times_covariance(features) if gp.state else features
    field, expected = cross @ features.T, gp.predict(seen.position)[0]
    own = offset_std**2 + own_variance(seen, Scales(model.signal_std, model.length_scale, 0.0))
    sites, misses = Sites([seen], [expected], [own], 0.0), np.where(heard, FIRST_MISS, 0.0)
    for _ in range(_SWEEPS):
        value, variance = sites.of(0)
        whitener = whitener_of(field, own + variance)
        alpha, precisions = (
            whitener @ (value - expected) @ whitener,
            np.square(whitener).sum(axis=0),
        )
        sites.refine([cavity(value, variance, alpha, precisions)], misses)
        misses = sites.misses(heard)
    value, variance = sites.of(0)
    whitener = whitener_of(field, own + variance)
    gain = whitener @ cross
    return whitener @ (value - expected) @ gain, gain
