"""Decides when to fetch a neighbour's state, and fetches it."""

import math
from collections.abc import Callable

from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.healing.partition_merge import is_richer, merged_partitions
from kdgp_core.protocol.healing.transfer import Download
from kdgp_core.protocol.wire.packet import Packet, StateChunk, StateRequest, Summary

_TIMEOUTS_BEFORE_GOING_BACK = 5


class Rejoin:
    """The side with fewer compacted readings fetches. If it adds any, the other fetches in turn.

    Where steps are more than a window apart, the side that is behind fetches and jumps ahead. If
    it cannot merge, or its source's step is far from there, it only does so for a richer state.
    Else the side that is ahead must go back, and lose its own.
    """

    def __init__(
        self, timeout: float, load: Callable[[bytes, int], History], most_bytes: int
    ) -> None:
        """`load` opens the snapshot of a sensor, or refuses it."""
        self._load, self._most_bytes = load, most_bytes
        self.source_step = 0  # of the sensor's latest reading, if that had a number
        self._timeout = timeout
        self._download: Download | None = None
        self._going_back = False
        self._shunned_until: dict[int, float] = {}
        self._behind: dict[int, tuple[float, float]] = {}  # when first and last heard far behind

    def heard(self, packet: Packet, summary: Summary, ours: History, now: float) -> None:
        """Begin a transfer if the neighbour's summary promises a gain."""
        sender, step = packet.sender, packet.step
        far, ahead = ours.is_far(step), step > ours.step
        if summary.request or ahead or not far:
            self._behind.pop(sender, None)
        if self._download or now < self._shunned_until.get(sender, -math.inf):
            return
        if not far:
            theirs, held = (summary.folded_readings, summary.folded_digest), ours.compacted_at(step)
            wanted = theirs != held and theirs[0] >= held[0]
        elif ahead:
            wanted = is_richer(summary.readings, step, ours) or self._can_jump(step, ours)
        else:
            wanted = is_richer(summary.readings, step, ours) and self._must_yield(sender, ours, now)
        if wanted:
            self._download = Download(sender, now, self._timeout, self._most_bytes)
            self._going_back = far and not ahead

    def request(self, now: float) -> StateRequest | None:
        """Return what to ask for, if a transfer is under way."""
        if self._download and now > self._download.deadline:
            self._shunned_until[self._download.source] = now + self._timeout
            self._download = None
        return self._download.request() if self._download else None

    def add(self, sender: int, chunk: StateChunk, ours: History, now: float) -> History | None:
        """Keep a chunk. Return the history to adopt, once the state is whole and proves a gain."""
        if not self._download or sender != self._download.source:
            return None
        data = self._download.add(chunk, now)
        if data is None:
            return None
        self._download = None
        # Leave its snapshot time to lapse, so that another try gets a fresh one.
        self._shunned_until[sender] = now + self._timeout
        theirs = self._load(data, sender)
        if self._going_back and ours.is_far(theirs.step):
            return theirs if is_richer(theirs.readings, theirs.step, ours) else None
        return merged_partitions(ours, theirs)

    def _can_jump(self, step: int, ours: History) -> bool:
        source_agrees = abs(step - (self.source_step or step)) <= ours.protocol.history
        return source_agrees and ours.state(ours.step).mergeable

    def _must_yield(self, sender: int, ours: History, now: float) -> bool:
        """Tell whether a neighbour that is far behind cannot come to our step, or will not."""
        wait = _TIMEOUTS_BEFORE_GOING_BACK * max(self._timeout, ours.model.step_period)
        first, last = self._behind.get(sender, (now, now))
        first = first if now < last + wait / 2 else now
        self._behind[sender] = first, now
        return now >= first + wait or not ours.state(ours.step).mergeable
