"""The readings that a sensor holds, and the estimate that follows from them."""

from collections import deque
from collections.abc import Iterable, Sequence

from kdgp_core.estimator import Estimate, Knowledge
from kdgp_core.model import Model
from kdgp_core.protocol.columns import DIGEST_MASK, Batch, Columns
from kdgp_core.protocol.folded import Folded
from kdgp_core.protocol.timeline import Timeline, steps_between
from kdgp_core.settings import Protocol


class History:
    """Keeps the last `history` steps open to late columns. Older ones are folded: final."""

    def __init__(self, model: Model, protocol: Protocol) -> None:
        self.model = model
        self.protocol = protocol
        self.step = 0
        self.reserved = 0  # from a checkpoint: the last step that its sensor may have reported in
        self.window: dict[int, Columns] = {}
        self.readings = self.digest = 0
        self.folded_step = 0
        self.folded = Folded.of({})
        self._timeline = Timeline(model, protocol)
        self._folds: deque[tuple[int, tuple[int, int]]] = deque(maxlen=protocol.history)

    @classmethod
    def resumed(
        cls, protocol: Protocol, step: int, folded: Folded, knowledge: Knowledge
    ) -> "History":
        """Return a history with an empty window, from the `knowledge` of its last folded step."""
        history = cls(knowledge.evidence.model, protocol)
        history.step, history.folded_step, history.folded = step, knowledge.step, folded
        history.readings, history.digest = folded.total[0], history.folded_digest
        history._timeline = Timeline(history.model, protocol, knowledge)
        return history

    @property
    def folded_digest(self) -> int:
        """The digest of the folded readings."""
        return self.folded.total[2] & DIGEST_MASK

    def columns(self, step: int) -> Columns:
        """Return what is held of a step in the window."""
        return self.window.get(step) or Columns(step, len(self.model.names))

    def is_far(self, step: int) -> bool:
        """Tell whether `step` is so far from ours that the two windows cannot overlap."""
        return abs(step - self.step) > self.protocol.history

    def merge(
        self, step: int, columns: Iterable[tuple[int, bytes]], voided: Sequence[int] = ()
    ) -> None:
        """Merge pairs of sensor and bytes into a step."""
        self.take(step, Batch.of(step, columns, voided))

    def take(self, step: int, batch: Batch) -> tuple[int, int]:
        """Merge columns into a step. Return the sets that became known and that became void."""
        if not self.folded_step < step <= self.step:
            return 0, 0
        held = self.window.get(step) or self.window.setdefault(step, self.columns(step))
        known, void, count, digest = held.known, held.voided, held.count, held.digest
        held.take(batch)
        if held.known == known and held.voided == void:
            return 0, 0
        self.readings += held.count - count
        self.digest = self.digest + held.digest - digest & DIGEST_MASK
        self._timeline.changed(step, held)
        return held.known ^ known, held.voided ^ void

    def absorb(self, other: "History") -> None:
        """Take over what `other` holds in its window, and its step if that is later."""
        self.step = max(self.step, other.step)
        for step, held in other.window.items():
            self.take(step, held.everything())
        self.advance(self.step)

    def advance(self, step: int) -> None:
        """Move on to `step`, and fold what drops out of the window."""
        self.step = step
        edge = step - self.protocol.history
        if edge <= self.folded_step:
            return
        for old in steps_between(self.window, self.folded_step, edge):
            self._folds.append((old, self.folded.mark))
            self.folded = self.folded.after(self.window.pop(old))
        self.folded_step = edge
        self._timeline.settle(edge)

    def through(self, step: int) -> tuple[int, int]:
        """Return the number and the digest of all readings up to `step`."""
        later = [self.window[after] for after in steps_between(self.window, step, self.step)]
        digest = self.digest - sum(held.digest for held in later) & DIGEST_MASK
        return self.readings - sum(held.count for held in later), digest

    def folded_at(self, step: int) -> tuple[int, int]:
        """Return the mark of what was folded at an earlier, near `step`.

        Steps that came folded in a snapshot cannot be taken off again.
        """
        edge = step - self.protocol.history
        earlier = (before for old, before in self._folds if old > edge)
        return next(earlier, self.folded.mark)

    def knowledge(self, step: int) -> Knowledge:
        """Return the state after `step`, which is the last folded step or a later one."""
        return self._timeline.knowledge(step)

    def estimate(self, step: int) -> Estimate:
        """Return the maps after such a step."""
        return self._timeline.estimate(step)

    def outliers(self, step: int) -> list[int]:
        """List the sensors whose reading of `step` the estimator leaves out."""
        return self._timeline.outliers(step)
