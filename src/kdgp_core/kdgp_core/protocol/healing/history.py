"""The readings that a sensor holds, and the estimate that follows from them."""

from collections import deque
from collections.abc import Iterable, Sequence

from kdgp_core.estimator import Estimate, EstimatorState
from kdgp_core.model import Model
from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.protocol.healing.timeline import Timeline, steps_between
from kdgp_core.protocol.healing.version_vector import VersionVector
from kdgp_core.protocol.wire.column import DIGEST_MASK, Batch
from kdgp_core.settings import Protocol


class History:
    """Keeps the last `history` steps open to late columns. Older ones are compacted: final."""

    def __init__(self, model: Model, protocol: Protocol) -> None:
        self.model = model
        self.protocol = protocol
        self.step = 0
        self.reserved = 0  # from a checkpoint: the last step that its sensor may have reported in
        self.window: dict[int, Columns] = {}
        self.readings = self.digest = 0
        self.compacted_step = 0
        self.compacted = VersionVector.of({})
        self._timeline = Timeline(model, protocol)
        self._compactions: deque[tuple[int, tuple[int, int]]] = deque(maxlen=protocol.history)

    @classmethod
    def resumed(
        cls, protocol: Protocol, step: int, compacted: VersionVector, state: EstimatorState
    ) -> "History":
        """Return a history with an empty window, from the state after its last compacted step."""
        history = cls(state.model, protocol)
        history.step, history.compacted_step, history.compacted = step, state.step, compacted
        history.readings, history.digest = compacted.mark
        history._timeline = Timeline(history.model, protocol, state)
        return history

    def columns(self, step: int) -> Columns:
        """Return what is held of a step in the window."""
        return self.window.get(step) or Columns(step, len(self.model.names))

    def is_far(self, step: int) -> bool:
        """Tell whether `step` is so far from ours that the two windows cannot overlap."""
        return abs(step - self.step) > self.protocol.history

    def merge(
        self, step: int, columns: Iterable[tuple[int, bytes]], conflicts: Sequence[int] = ()
    ) -> None:
        """Merge pairs of sensor and bytes into a step."""
        self.take(step, Batch.of(step, columns, conflicts))

    def take(self, step: int, batch: Batch) -> tuple[int, int]:
        """Merge columns into a step. Return the sets that became known, and conflicts."""
        if not self.compacted_step < step <= self.step:
            return 0, 0
        held = self.window.get(step) or self.window.setdefault(step, self.columns(step))
        known, conflicts, count, digest = held.known, held.conflicts, held.count, held.digest
        held.take(batch)
        if held.known == known and held.conflicts == conflicts:
            return 0, 0
        self.readings += held.count - count
        self.digest = self.digest + held.digest - digest & DIGEST_MASK
        self._timeline.changed(step, held)
        return held.known ^ known, held.conflicts ^ conflicts

    def absorb(self, other: "History") -> None:
        """Take over what `other` holds in its window, and its step if that is later."""
        self.step = max(self.step, other.step)
        for step, held in other.window.items():
            self.take(step, held.everything())
        self.advance(self.step)

    def advance(self, step: int) -> None:
        """Move on to `step`, and compact what drops out of the window."""
        self.step = step
        edge = step - self.protocol.history
        if edge <= self.compacted_step:
            return
        for old in steps_between(self.window, self.compacted_step, edge):
            self._compactions.append((old, self.compacted.mark))
            self.compacted = self.compacted.after(self.window.pop(old))
        self.compacted_step = edge
        self._timeline.settle(edge)

    def through(self, step: int) -> tuple[int, int]:
        """Return the number and the digest of all readings up to `step`."""
        later = [self.window[after] for after in steps_between(self.window, step, self.step)]
        digest = self.digest - sum(held.digest for held in later) & DIGEST_MASK
        return self.readings - sum(held.count for held in later), digest

    def compacted_at(self, step: int) -> tuple[int, int]:
        """Return the mark of what was compacted at an earlier, near `step`.

        Steps that came compacted in a snapshot cannot be taken off again.
        """
        edge = step - self.protocol.history
        earlier = (before for old, before in self._compactions if old > edge)
        return next(earlier, self.compacted.mark)

    def state(self, step: int) -> EstimatorState:
        """Return the state after `step`, which is the last compacted step or a later one."""
        return self._timeline.state(step)

    def estimate(self, step: int) -> Estimate:
        """Return the maps after such a step."""
        return self._timeline.estimate(step)

    def outliers(self, step: int) -> list[int]:
        """List the sensors whose reading of `step` is an outlier."""
        return self._timeline.outliers(step)
