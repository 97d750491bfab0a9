"""Runs the filter over the steps in order, and again from wherever a late column lands."""

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator.estimate import FilterEstimate
from kdgp_core.gp.belief import Belief
from kdgp_core.gp.screening import plausible
from kdgp_core.model import Model
from kdgp_core.protocol.columns import Columns
from kdgp_core.settings import Protocol

_MILESTONE_BYTES = 8_000_000
_RECENT_BELIEFS = 2


def steps_between(steps: dict[int, Columns], after: int, last: int) -> list[int]:
    """List in order the steps held in the range, however long the range or the dictionary."""
    if last - after <= len(steps):
        return [step for step in range(after + 1, last + 1) if step in steps]
    return sorted(step for step in steps if after < step <= last)


class Timeline:
    """A late column gives the same estimate as a prompt one.

    The filter runs only when an estimate is wanted or a step becomes final. Beliefs are kept
    for the latest steps, and for as many evenly spaced earlier ones as fit a memory budget.
    """

    def __init__(
        self, model: Model, protocol: Protocol, step: int = 0, belief: Belief | None = None
    ) -> None:
        self._model = model
        self._protocol = protocol
        self._steps: dict[int, Columns] = {}
        self._beliefs = {step: belief}  # by the step they follow, in order; the first is final
        self._spacing = 1

    def changed(self, step: int, columns: Columns) -> None:
        """Note new columns in a step that is not final."""
        self._steps[step] = columns
        while next(reversed(self._beliefs)) >= step:
            self._beliefs.popitem()

    def settle(self, edge: int) -> None:
        """Let go of what is no longer needed, now that the steps up to `edge` are final."""
        start = self._start_for(edge)
        belief = self._beliefs[start]
        # A belief that is about to become final saves filtering these steps a second time.
        if not any(edge <= step <= start + 2 * self._spacing for step in self._beliefs):
            start, belief = edge, self.filtered(edge).belief
        for step in steps_between(self._steps, next(iter(self._beliefs)), start):
            del self._steps[step]
        later = {step: kept for step, kept in self._beliefs.items() if step > start}
        self._beliefs = {start: belief} | later

    def filtered(self, last: int) -> FilterEstimate:
        """Return the filter after step `last`."""
        done = self._start_for(last)
        gp = FilterEstimate(self._model, self._beliefs[done])
        for step in steps_between(self._steps, done, last):
            ids, rows, kept = self.screened(self._steps[step])
            gp.advance(step - done)
            gp.update(rows[kept, :2], rows[kept, 2], ids[kept])
            done = step
            self._remember(step, gp.belief)
        gp.advance(last - done)
        return gp

    def screened(self, columns: Columns) -> tuple[Ints, Floats, np.ndarray]:
        """Return a step's ids and readings, and which of them are plausible."""
        ids, rows = columns.readings()
        return (
            ids,
            rows,
            plausible(self._model, rows[:, :2], rows[:, 2], self._protocol.outlier_gate),
        )

    def _start_for(self, last: int) -> int:
        return next(step for step in reversed(self._beliefs) if step <= last)

    def _remember(self, step: int, belief: Belief | None) -> None:
        if belief is None or step <= next(reversed(self._beliefs)):
            return
        self._beliefs[step] = belief
        window_bytes = self._protocol.history * belief.covariance.nbytes
        spacing = min(window_bytes // _MILESTONE_BYTES, self._protocol.history // 2)
        self._spacing = 1 << spacing.bit_length()  # a power of two survives changes of size
        if self._spacing > 1:
            for earlier in list(self._beliefs)[1:-_RECENT_BELIEFS]:
                if earlier % self._spacing:
                    del self._beliefs[earlier]
