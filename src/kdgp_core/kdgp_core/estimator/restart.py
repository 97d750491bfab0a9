"""The paper's filter from cell statistics, in one update: after a change, a merge or an edit."""

import math

import numpy as np

from kdgp_core.arrays import Bools, Floats
from kdgp_core.kalman.anchors import Anchors, has_left, observation
from kdgp_core.kalman.equations import correct
from kdgp_core.kalman.fixed import FilterState, FixedState
from kdgp_core.kalman.moving import MovingState
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.places import LOG_PLACES, drift_of, places_of
from kdgp_core.statistics.summary import Receivers, Statistics


def impossible(model: Model, levels: Floats, gate: float) -> Bools:
    """Tell which levels a given model rules out. The filter has no heavy tails to take them."""
    if not (gate and model.uses_filter):
        return np.zeros(levels.shape, dtype=bool)
    reach = gate * math.hypot(model.signal_std, model.offset_std, model.noise_std)
    return (np.abs(levels - model.mean) > reach) & (levels != NOT_HEARD)


def from_totals(model: Model, anchors: Anchors, receivers: Receivers) -> FilterState:
    """Return the very filter that these fixed sensors' readings of a steady field gave."""
    rows = np.searchsorted(receivers.id, anchors.ids)
    heard, total = receivers.heard[rows, 0], receivers.total[rows, 0]
    return _fixed(model, anchors, total / heard, model.noise_std**2 / heard)


def from_cells(model: Model, cells: Cells, step: int, gate: float) -> FilterState | None:
    """Return the filter of one transmitter's `cells`, in which each has an offset of its own."""
    cells = _usable(model, cells, gate)
    if not len(cells.sensor):
        return None
    places = places_of(
        model, cells, model.max_places or max(LOG_PLACES, len(set(cells.sensor))), step
    )
    features, offset_std = observation(model, places.position)
    noise = _noise(model, places, step) + offset_std**2
    size, centred = model.basis.size, places.mean[:, 0] - model.mean
    mean, covariance, *_ = correct(np.zeros(size), np.eye(size), features.dot, centred, noise)
    return MovingState.whole(model, Anchors(cells.sensor[:0], np.zeros((0, 2))), mean, covariance)


def filters_from(
    model: Model, statistics: Statistics, step: int, gate: float
) -> tuple[FilterState | None, ...]:
    """Return the filters to go on with, if the model has any. Fixed sensors get their very own."""
    each = (statistics.transmitters([one]) for one in range(len(model.names) * model.uses_filter))
    return tuple(_from_statistics(model.of_one_transmitter, one, step, gate) for one in each)


def _usable(model: Model, cells: Cells, gate: float) -> Cells:
    possible = cells.heard & ~impossible(model, cells.mean, gate)
    return cells.rows(possible[:, 0] & model.basis.contains(cells.position))


def _from_statistics(
    model: Model, statistics: Statistics, step: int, gate: float
) -> FilterState | None:
    cells = _usable(model, statistics.cells, gate)
    ids, owner = np.unique(cells.sensor, return_inverse=True)
    sensors = cells.pooled(owner, model.memory)
    if not len(ids) or has_left(model, sensors.position[owner], cells.position).any():
        return from_cells(model, cells, step, gate)
    anchors = Anchors(ids, sensors.position)
    if model.time_scale:
        return _fixed(model, anchors, sensors.mean[:, 0], _noise(model, sensors, step))
    return from_totals(model, anchors, statistics.receivers)


def _noise(model: Model, cells: Cells, step: int) -> Floats:
    drift = drift_of(model, cells, step)
    return (model.noise_std**2 / cells.count + model.signal_std**2 * drift)[:, 0]


def _fixed(model: Model, anchors: Anchors, levels: Floats, noise: Floats) -> FixedState:
    prior = FixedState.prior(model, anchors)
    rows = prior.modes.mixing * prior.modes.gains
    mean, covariance, *_ = correct(
        prior.mean, np.diag(prior.covariance), rows.dot, levels - model.mean, noise
    )
    return FixedState(model, anchors, mean, covariance, prior.modes)
