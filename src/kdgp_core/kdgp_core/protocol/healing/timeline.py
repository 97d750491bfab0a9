"""Runs the estimator over the steps in order, and again from wherever a late column lands."""

import hashlib
import secrets
import weakref
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator import Estimate, Knowledge
from kdgp_core.evidence.layers import wild_places
from kdgp_core.gp.screening import screened
from kdgp_core.model import Model
from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.settings import Protocol

_MILESTONE_BYTES = 8_000_000
_RECENT_STATES = 2
_LONGEST_LESSON = 32  # steps

# Sensors in one process share what follows from the very same readings, byte for byte.
_STATES: "weakref.WeakValueDictionary[bytes, Knowledge]" = weakref.WeakValueDictionary()
_ESTIMATES: "weakref.WeakValueDictionary[Hashable, Estimate]" = weakref.WeakValueDictionary()


def steps_between(steps: dict[int, Columns], after: int, last: int) -> list[int]:
    """List in order the steps held in the range, however long the range or the dictionary."""
    if last - after <= len(steps):
        return [step for step in range(after + 1, last + 1) if step in steps]
    return sorted(step for step in steps if after < step <= last)


def learning_step(step: int, history: int) -> int:
    """Return the step whose evidence gives the model at `step`: 1, 2, 4 … and then every 32nd.

    It is always inside the window, so sensors that hold the same readings learn the same model.
    """
    period = 1 << min(max(step, 1), _LONGEST_LESSON, history // 2).bit_length() - 1
    return step - step % period


class _State(NamedTuple):
    name: bytes  # a hash of all that went into it
    knowledge: Knowledge


class Timeline:
    """A late column gives the same estimate as a prompt one.

    The estimator runs only when an estimate is wanted or a step becomes final. States are kept
    for the latest steps, and for as many evenly spaced earlier ones as fit a memory budget.
    """

    def __init__(self, model: Model, protocol: Protocol, start: Knowledge | None = None) -> None:
        self._model, self._protocol = model, protocol
        name = secrets.token_bytes(16) if start else repr((model, protocol.outlier_gate)).encode()
        start = start or Knowledge.empty(model, protocol.outlier_gate)
        self._steps: dict[int, Columns] = {}
        self._states = {start.step: _State(name, start)}  # in order; the first is final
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
        state = self._states[start]
        # A state that is about to become final saves filtering these steps a second time.
        if not any(edge <= step <= start + 2 * self._spacing for step in self._states):
            start, state = edge, self._state(edge)
        for step in steps_between(self._steps, next(iter(self._states)), start):
            del self._steps[step]
        later = {step: kept for step, kept in self._states.items() if step > start}
        self._states = {start: state} | later

    def knowledge(self, step: int) -> Knowledge:
        """Return the state after `step`, which is the last final step or a later one."""
        return self._state(step).knowledge.at(step)

    def estimate(self, step: int) -> Estimate:
        """Return the maps after `step`."""
        teacher, lesson = (
            None,
            max(learning_step(step, self._protocol.history), next(iter(self._states))),
        )
        if self._model.learn and lesson < step:
            teacher = self._shared_estimate(lesson, None)
        estimate = self._shared_estimate(step, teacher)
        self._in_use = teacher, estimate
        return estimate

    def outliers(self, step: int) -> list[int]:
        """List the sensors with a level of `step` that is left out as wild."""
        if step not in self._steps:
            return []
        (ids, rows), gate = self._steps[step].readings(), self._protocol.outlier_gate
        if gate and self._model.learn:
            places = self._state(step).knowledge.evidence.ledger.places
            wild = places.sensors[wild_places(places.each, gate).any(axis=1)]
            return list(np.intersect1d(ids, wild).tolist())
        left_out = np.isnan(screened(self._model, rows, gate)) & ~np.isnan(rows)
        return list(ids[left_out.any(axis=1)].tolist())

    def _shared_estimate(self, step: int, teacher: Estimate | None) -> Estimate:
        name, knowledge = self._state(step)
        key = name, step, id(teacher)  # the estimate keeps its teacher, and so that id, alive
        return _ESTIMATES.get(key) or _ESTIMATES.setdefault(
            key, knowledge.at(step).estimate(teacher)
        )

    def _state(self, last: int) -> _State:
        """Return the state after the latest step with columns, up to `last`."""
        start = self._start_for(last)
        name, knowledge = state = self._states[start]
        due: list[tuple[int, bytes, Ints, Floats]] = []
        for step in steps_between(self._steps, start, last):
            ids, rows = self._steps[step].readings()
            name = _name_after(name, step, ids, rows)
            due.append((step, name, ids, rows))
            if known := _STATES.get(name):
                state, knowledge, due = _State(name, known), known, []
                self._remember(state)
        for step, name, ids, rows in due:
            knowledge = _STATES[name] = knowledge.after(step, ids, rows)
            self._remember(state := _State(name, knowledge))
        return state

    def _start_for(self, last: int) -> int:
        return next(step for step in reversed(self._states) if step <= last)

    def _remember(self, state: _State) -> None:
        step, belief = state.knowledge.step, state.knowledge.belief
        if step <= next(reversed(self._states)):
            return
        self._states[step] = state
        window_bytes = self._protocol.history * (belief.covariance.nbytes if belief else 0)
        spacing = min(window_bytes // _MILESTONE_BYTES, self._protocol.history // 2)
        self._spacing = 1 << spacing.bit_length()  # a power of two survives changes of size
        if self._spacing > 1:
            for earlier in list(self._states)[1:-_RECENT_STATES]:
                if earlier % self._spacing:
                    del self._states[earlier]


def _name_after(name: bytes, step: int, ids: Ints, rows: Floats) -> bytes:
    content = b"".join((name, step.to_bytes(8, "little"), ids.tobytes(), rows.tobytes()))
    return hashlib.sha256(content).digest()
