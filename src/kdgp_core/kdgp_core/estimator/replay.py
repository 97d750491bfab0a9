"""The estimator run once, over a whole log."""

import itertools
from collections import defaultdict

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator import restart
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.from_batch import BatchEstimate
from kdgp_core.estimator.from_filter import FilterEstimate
from kdgp_core.estimator.state import EstimatorState, learning_step
from kdgp_core.model import Model
from kdgp_core.reading import NOT_LISTENED, Reading
from kdgp_core.settings import Protocol
from kdgp_core.statistics.places import LOG_PLACES
from kdgp_core.statistics.stuck import StuckDetector
from kdgp_core.statistics.summary import Statistics

_LEVELS_AT_ONCE = 500_000  # bounds the memory
_USUAL = Protocol()


def estimate_log(
    model: Model,
    positions: Floats,
    levels: Floats,
    schedule: Ints | None = None,
    protocol: Protocol = _USUAL,
    *,
    like: Estimate | None = None,
) -> Estimate:
    """Return the estimate from `levels` (n, transmitter) read at `positions` (n, 2).

    With a `schedule` (n, 2) of each row's step and sensor, it is the one that a swarm ends with.
    Otherwise the rows are of one receiver and one moment, and `like` may lend its learnt scales.
    """
    gate = protocol.outlier_gate
    if schedule is not None:
        return _as_a_swarm(model, protocol, np.column_stack([schedule, positions, levels]))
    statistics, at_once = Statistics.empty(levels.shape[1]), _LEVELS_AT_ONCE // levels.shape[1]
    for start in range(0, len(levels), at_once):
        where, block = positions[start : start + at_once], levels[start : start + at_once]
        block = np.where(restart.impossible(model, block, gate), NOT_LISTENED, block)
        readings = np.column_stack(
            [start + 1 + np.arange(len(block)), np.zeros(len(block)), where, block]
        )
        statistics = statistics.after(readings, model.max_places or LOG_PLACES, timed=False)
    # At step 0 no row has an age, so their numbers give only the order of the track.
    if not model.uses_filter:
        return BatchEstimate(model, gate, lambda: statistics, 0, like=like, budget=LOG_PLACES)
    cells, single = statistics.cells, model.of_one_transmitter
    filters = [
        restart.from_cells(single, cells.transmitters([t]), 0, gate) for t in range(levels.shape[1])
    ]
    return FilterEstimate(model, filters, 0, cells if cells.silences.any() else None)


def _as_a_swarm(model: Model, protocol: Protocol, readings: Floats) -> Estimate:
    readings = readings[np.lexsort((readings[:, 1], readings[:, 0]))]
    last = int(readings[:, 0].max(initial=0))
    if protocol.outlier_gate:
        detectors: defaultdict[int, StuckDetector] = defaultdict(lambda: StuckDetector(model))
        rows = (
            Reading(int(k), int(r), x, y, tuple(rest)) for k, r, x, y, *rest in readings.tolist()
        )
        readings = readings[[not detectors[row.sensor].is_stuck(row) for row in rows]]
    if len(model.names) > 1:  # as they travel
        readings[:, 4:] = readings[:, 4:].clip(-np.inf, 1e38).astype(np.float32)
    state = learnt = EstimatorState.empty(model, protocol.outlier_gate)
    fit_step, starts = learning_step(last, protocol.history), np.unique(readings[:, 0], True)[1]
    for start, end in itertools.pairwise([*starts, len(readings)]):
        step, ids = int(readings[start, 0]), readings[start:end, 1].astype(np.int64)
        state = state.after(step, ids, readings[start:end, 2:])
        learnt = state if step <= fit_step else learnt
    needs_fit = fit_step < last and not model.uses_filter
    return state.at(last).estimate(learnt.at(fit_step).estimate() if needs_fit else None)
