"""Runs the estimator over the steps in order, and again from wherever a late column lands."""

import hashlib
import secrets
import weakref
from collections.abc import Hashable
from typing import NamedTuple

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator import Estimate, EstimatorState
from kdgp_core.estimator.state import learning_step
from kdgp_core.model import Model
from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.settings import Protocol

_MILESTONE_BYTES = 8_000_000
_RECENT_STATES = 2

# Sensors in one process share what follows from the very same readings, byte for byte.
_STATES: "weakref.WeakValueDictionary[bytes, EstimatorState]" = weakref.WeakValueDictionary()
_ESTIMATES: "weakref.WeakValueDictionary[Hashable, Estimate]" = weakref.WeakValueDictionary()


def steps_between(steps: dict[int, Columns], after: int, last: int) -> list[int]:
    """List in order the steps held in the range, however long the range or the dictionary."""
    if last - after <= len(steps):
        return [step for step in range(after + 1, last + 1) if step in steps]
    return sorted(step for step in steps if after < step <= last)


class _Named(NamedTuple):
    name: bytes  # a hash of all that went into it
    state: EstimatorState


class Timeline:
    """A late column gives the same estimate as a prompt one.

    The estimator runs only when an estimate is wanted or a step becomes final. States are kept
    for the latest steps, and for as many evenly spaced earlier ones as fit a memory budget.
    """

    def __init__(
        self, model: Model, protocol: Protocol, start: EstimatorState | None = None
    ) -> None:
        self._model, self._protocol = model, protocol
        name = secrets.token_bytes(16) if start else repr((model, protocol.outlier_gate)).encode()
        start = start or EstimatorState.empty(model, protocol.outlier_gate)
        self._steps: dict[int, Columns] = {}
        self._states = {start.step: _Named(name, start)}  # in order; the first is final
        self._spacing = 1
        self._in_use: tuple[Estimate | None, Estimate | None] = None, None  # keeps them shared

    def changed(self, step: int, columns: Columns) -> None:
        """Note new columns in a step that is not final."""
        self._steps[step] = columns
        while next(reversed(self._states)) >= step:
            self._states.popitem()

    def settle(self, edge: int) -> None:
        """Let go of what is no longer needed, now that the steps up to `edge` are final."""
        start = self._start_for(edge)
        named = self._states[start]
        # A state that is about to become final saves filtering these steps a second time.
        if not any(edge <= step <= start + 2 * self._spacing for step in self._states):
            start, named = edge, self._named(edge)
        for step in steps_between(self._steps, next(iter(self._states)), start):
            del self._steps[step]
        later = {step: kept for step, kept in self._states.items() if step > start}
        self._states = {start: named} | later

    def state(self, step: int) -> EstimatorState:
        """Return the state after `step`, which is the last final step or a later one."""
        return self._named(step).state.at(step)

    def estimate(self, step: int) -> Estimate:
        """Return the maps after `step`."""
        first, previous = next(iter(self._states)), None
        fit_step = max(learning_step(step, self._protocol.history), first)
        if fit_step < step and not self._model.uses_filter:
            previous = self._shared_estimate(fit_step, None)
        estimate = self._shared_estimate(step, previous)
        self._in_use = previous, estimate
        return estimate

    def outliers(self, step: int) -> list[int]:
        """List the sensors whose reading of `step` is an outlier."""
        if step not in self._steps:
            return []
        return list(self._named(step).state.outliers(*self._steps[step].readings()).tolist())

    def _shared_estimate(self, step: int, previous: Estimate | None) -> Estimate:
        name, state = self._named(step)
        key = name, step, id(previous)  # the estimate keeps its previous fit, and so that id, alive
        return _ESTIMATES.get(key) or _ESTIMATES.setdefault(key, state.at(step).estimate(previous))

    def _named(self, last: int) -> _Named:
        """Return the state after the latest step with columns, up to `last`."""
        start = self._start_for(last)
        name, state = named = self._states[start]
        due: list[tuple[int, bytes, Ints, Floats]] = []
        for step in steps_between(self._steps, start, last):
            ids, rows = self._steps[step].readings()
            name = _name_after(name, step, ids, rows)
            due.append((step, name, ids, rows))
            if known := _STATES.get(name):
                named, state, due = _Named(name, known), known, []
                self._remember(named)
        for step, name, ids, rows in due:
            state = _STATES[name] = state.after(step, ids, rows)
            self._remember(named := _Named(name, state))
        return named

    def _start_for(self, last: int) -> int:
        return next(step for step in reversed(self._states) if step <= last)

    def _remember(self, named: _Named) -> None:
        step, filters = named.state.step, filter(None, named.state.filters)
        if step <= next(reversed(self._states)):
            return
        self._states[step] = named
        window_bytes = self._protocol.history * sum(one.covariance.nbytes for one in filters)
        spacing = min(window_bytes // _MILESTONE_BYTES, self._protocol.history // 2)
        self._spacing = 1 << spacing.bit_length()  # a power of two survives changes of size
        if self._spacing > 1:
            for earlier in list(self._states)[1:-_RECENT_STATES]:
                if earlier % self._spacing:
                    del self._states[earlier]


def _name_after(name: bytes, step: int, ids: Ints, rows: Floats) -> bytes:
    content = b"".join((name, step.to_bytes(8, "little"), ids.tobytes(), rows.tobytes()))
    return hashlib.sha256(content).digest()
