"""What a set of readings amounts to: their statistics and, if that is the solver, the filters."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.batch.observations import far_out
from kdgp_core.estimator import restart
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.from_batch import BatchEstimate
from kdgp_core.estimator.from_filter import FilterEstimate
from kdgp_core.kalman.anchors import Anchors
from kdgp_core.kalman.filter import KalmanGP
from kdgp_core.kalman.fixed import FilterState
from kdgp_core.kalman.moving import MovingState
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_core.statistics.places import SWARM_PLACES, count_outdated, current_cells
from kdgp_core.statistics.summary import Statistics

_BLOCK_STEPS = 16  # summed up at once, which is what keeps a step cheap
LEARNING_PERIOD = 32  # steps, in which a robot adds few places to those that it has


def block_end(step: int) -> int:
    """Return the last step of a step's block. The first is cut in two, to find changes early."""
    size = _BLOCK_STEPS if step > _BLOCK_STEPS // 2 else _BLOCK_STEPS // 2
    return -(-step // size) * size


def learning_step(step: int, history: int) -> int:
    """Return the step whose readings give the model at `step`: 1, 2, 4 … and then every 32nd.

    It is always inside the window, so sensors that hold the same readings learn the same model.
    """
    period = 1 << min(max(step, 1), LEARNING_PERIOD, history // 2).bit_length() - 1
    return step - step % period


@dataclass(frozen=True, eq=False)
class EstimatorState:
    """The state after `step`. It never changes, so keeping an old one costs no copy.

    `pending` holds the steps that are not yet in `statistics`, as rows of step, sensor, x, y and
    levels. `filters` has one for each transmitter, None for the prior; or none for the batch GP.
    """

    model: Model
    gate: float
    step: int
    statistics: Statistics
    pending: tuple[Floats, ...]
    filters: tuple[FilterState | None, ...]

    @classmethod
    def empty(cls, model: Model, gate: float) -> "EstimatorState":
        """Return the prior. `gate` is `outlier_gate`. The solver follows from the model alone."""
        count = len(model.names)
        return cls(model, gate, 0, Statistics.empty(count), (), (None,) * count * model.uses_filter)

    def after(self, step: int, ids: Ints, rows: Floats) -> "EstimatorState":
        """Predict to a later step, and update with its `rows` of x, y and levels."""
        readings = np.empty((len(ids), 2 + rows.shape[1]))
        readings[:, 0], readings[:, 1], readings[:, 2:] = step, ids, rows
        readings[:, 4:][restart.impossible(self.model, rows[:, 2:], self.gate)] = NOT_LISTENED
        readings, now = readings[~np.isnan(readings[:, 4:]).all(axis=1)], self.at(step)
        filters = []
        for state, levels in zip(now.filters, readings.T[4:], strict=False):
            gp, heard = KalmanGP(self.model.of_one_transmitter, state), np.isfinite(levels)
            gp.update(readings[heard, 2:4], levels[heard], readings[heard, 1])
            filters.append(gp.state)
        pending = (*now.pending, readings) if len(readings) else now.pending
        return EstimatorState(self.model, self.gate, step, now.statistics, pending, tuple(filters))

    def at(self, step: int) -> "EstimatorState":
        """Let time pass until `step`, with no readings."""
        if step == self.step:
            return self
        kept = self.model.persistence ** (step - self.step)
        filters = tuple(one.relaxed(kept) if one and kept < 1 else one for one in self.filters)
        if self.pending and step > block_end(int(self.pending[0][0, 0])):
            return EstimatorState(self.model, self.gate, step, self.whole(), (), filters)
        return EstimatorState(self.model, self.gate, step, self.statistics, self.pending, filters)

    def whole(self) -> Statistics:
        """Return the statistics with the pending readings in them."""
        if not self.pending:
            return self.statistics
        most = self.model.max_places or SWARM_PLACES
        return self.statistics.after(np.concatenate(self.pending), most, self.model.memory)

    def pending_rows(self) -> Floats:
        """Return the pending readings as one array."""
        return np.vstack([np.empty((0, 4 + len(self.model.names))), *self.pending])

    def estimate(self, previous: Estimate | None = None) -> Estimate:
        """Return the maps. The `previous` fit, the estimate of a learning step, saves learning."""
        model = self.model
        if not model.uses_filter:
            return BatchEstimate(model, self.gate, self.whole, self.step, previous)
        revised, silent = _findings(model, self.statistics)
        if not (revised or silent or any((rows == NOT_HEARD).any() for rows in self.pending)):
            return FilterEstimate(model, self.filters, self.step, None)
        cells = current_cells(model, statistics := self.whole())
        if not revised:
            return FilterEstimate(model, self.filters, self.step, cells)
        filters = [restart.from_cells(model, cells, self.step, self.gate)]
        outdated = count_outdated(model, statistics, cells)
        return FilterEstimate(model, filters, self.step, cells, outdated)

    def outliers(self, ids: Ints, rows: Floats) -> Ints:
        """Return those of a step's sensors that are `gate` standard deviations off."""
        if self.model.uses_filter or not self.gate:
            return ids[restart.impossible(self.model, rows[:, 2:], self.gate).any(axis=1)]
        return np.intersect1d(ids, _far_out(self.model, self.statistics, self.gate))

    @property
    def mergeable(self) -> bool:
        """Whether `taking` gives just what the readings themselves would have given."""
        changing = bool(self.model.time_scale)
        return not any(one and (changing or isinstance(one, MovingState)) for one in self.filters)

    def taking(self, other: "EstimatorState", sensors: Sequence[int]) -> "EstimatorState":
        """Replace what is known from these sensors by what the other knows, at the later step."""
        step = max(self.step, other.step)
        ours, theirs = self.at(step), other.at(step)
        own, new = ours.pending_rows(), theirs.pending_rows()
        rows = np.vstack([own[~np.isin(own[:, 1], sensors)], new[np.isin(new[:, 1], sensors)]])
        pending = (rows[np.lexsort((rows[:, 1], rows[:, 0]))],) if len(rows) else ()
        statistics = ours.statistics.taking(theirs.statistics, sensors)
        merged = replace(ours, statistics=statistics, pending=pending)
        anchors = {
            sensor: position
            for side, wanted in ((ours, False), (theirs, True))
            for state in filter(None, side.filters)
            for sensor, position in zip(*state.anchors, strict=True)
            if (sensor in sensors) == wanted
        }
        if not anchors:
            return replace(merged, filters=(None,) * len(self.filters))
        ids = np.array(sorted(anchors))
        fixed = Anchors(ids, np.array([anchors[sensor] for sensor in ids]))
        return replace(
            merged, filters=(restart.from_totals(self.model, fixed, merged.whole().receivers),)
        )


@functools.lru_cache(maxsize=2)
def _findings(model: Model, statistics: Statistics) -> tuple[bool, bool]:
    """Tell whether a steady field's filter rests on what is no longer so, and of any silence.

    It does once a level has changed, or a fix is found to wander. It then restarts from the cells.
    """
    silent = bool(statistics.cells.silences.any())
    if model.time_scale or not model.offsets:
        return False, silent
    moved = np.abs(statistics.receivers.change_jump.sum(axis=1))  # a slow fade is many jumps
    changed = (moved > math.hypot(model.offset_std, model.noise_std)).any()
    return bool(changed) or current_cells(model, statistics) is not statistics.cells, silent


@functools.lru_cache(maxsize=2)
def _far_out(model: Model, statistics: Statistics, gate: float) -> Ints:
    return statistics.cells.sensor[far_out(model, statistics.cells, gate)]
