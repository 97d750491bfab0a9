"""The readings that a sensor holds, and the filter that follows from them."""

from collections.abc import Iterable

from kdgp_core.belief import Belief
from kdgp_core.filter import KalmanGP
from kdgp_core.model import Model
from kdgp_core.protocol.columns import DIGEST_MASK, Columns, members
from kdgp_core.screening import plausible
from kdgp_core.settings import Protocol

_BELIEF_CACHE_BYTES = 8_000_000


class History:
    """Keeps the last `history` steps as columns, and all older ones folded into a belief.

    The estimate is always the filter run over the steps in order, so a late column gives the
    same result as a prompt one. The filter runs only when an estimate is wanted or a step folds.
    """

    def __init__(self, model: Model, protocol: Protocol) -> None:
        self.model = model
        self.protocol = protocol
        self.step = 0
        self.window: dict[int, Columns] = {}
        self.readings = self.digest = 0
        self.folded_step = self.folded_readings = self.folded_digest = 0
        self.folded_belief: Belief | None = None
        self._beliefs: dict[int, Belief | None] = {}  # after recent steps, oldest first

    def columns(self, step: int) -> Columns:
        """Return what is held of a step in the window."""
        return self.window.get(step) or Columns(step)

    def merge(
        self, step: int, columns: Iterable[tuple[int, bytes]], voided: Iterable[int] = ()
    ) -> tuple[int, int]:
        """Merge columns into a step. Return the sets that became known and that became void."""
        if not self.folded_step < step <= self.step:
            return 0, 0
        held = self.window[step] = self.columns(step)
        known, void, count, digest = held.known, held.voided, held.count, held.digest
        for sensor, column in columns:
            held.add(sensor, column)
        for sensor in voided:
            held.void(sensor)
        if held.digest != digest:
            self.readings += held.count - count
            self.digest = self.digest + held.digest - digest & DIGEST_MASK
            while self._beliefs and next(reversed(self._beliefs)) >= step:
                self._beliefs.popitem()
        return held.known ^ known, held.voided ^ void

    def absorb(self, other: "History") -> None:
        """Take over what `other` holds in its window, and its step if that is later."""
        self.step = max(self.step, other.step)
        for step, held in other.window.items():
            usable = [(id_, bytes(held.column(id_))) for id_ in members(held.known ^ held.voided)]
            self.merge(step, usable, members(held.voided))
        self.advance(self.step)

    def advance(self, step: int) -> None:
        """Move on to `step`, and fold what drops out of the window."""
        self.step = step
        edge = step - self.protocol.history
        if edge <= self.folded_step:
            return
        self.folded_belief = self._filtered(edge, remember=False).belief
        for old in self._steps_between(self.folded_step, edge):
            held = self.window.pop(old)
            self.folded_readings += held.count
            self.folded_digest = self.folded_digest + held.digest & DIGEST_MASK
        self.folded_step = edge
        self._beliefs = {after: belief for after, belief in self._beliefs.items() if after > edge}

    def through(self, step: int) -> tuple[int, int]:
        """Return the number and the digest of all readings up to `step`."""
        later = [self.window[after] for after in self._steps_between(step, self.step)]
        digest = self.digest - sum(held.digest for held in later) & DIGEST_MASK
        return self.readings - sum(held.count for held in later), digest

    def estimate(self, step: int) -> KalmanGP:
        """Return the filter after `step`."""
        return self._filtered(step, remember=True)

    def outliers(self, step: int) -> list[int]:
        """List the sensors whose reading of `step` the filter leaves out."""
        ids, rows = self.columns(step).readings()
        kept = plausible(self.model, rows[:, :2], rows[:, 2], self.protocol.outlier_gate)
        return list(ids[~kept].tolist())

    def _filtered(self, step: int, remember: bool) -> KalmanGP:
        done = max((after for after in self._beliefs if after <= step), default=self.folded_step)
        gp = KalmanGP(self.model, self._beliefs.get(done, self.folded_belief))
        for current in self._steps_between(done, step):
            ids, rows = self.window[current].readings()
            kept = plausible(self.model, rows[:, :2], rows[:, 2], self.protocol.outlier_gate)
            gp.advance(current - done)
            gp.update(rows[kept, :2], rows[kept, 2], ids[kept])
            done = current
            if remember:
                self._remember(current, gp.belief)
        gp.advance(step - done)
        return gp

    def _remember(self, step: int, belief: Belief | None) -> None:
        if belief is None or step <= next(reversed(self._beliefs), 0):
            return
        self._beliefs[step] = belief
        while len(self._beliefs) > max(2, _BELIEF_CACHE_BYTES // belief.covariance.nbytes):
            del self._beliefs[next(iter(self._beliefs))]

    def _steps_between(self, after: int, last: int) -> list[int]:
        if last - after <= len(self.window):
            return [step for step in range(after + 1, last + 1) if step in self.window]
        return sorted(step for step in self.window if after < step <= last)
