"""Reunites sensors that differ beyond the window, where single readings cannot be told apart.

The state with more readings wins whole, so nothing is counted twice.
"""

import math

from kdgp_core.protocol import snapshot
from kdgp_core.protocol.history import History
from kdgp_core.protocol.packet import Packet, StateChunk, StateRequest, Summary
from kdgp_core.protocol.refusals import RefusedError
from kdgp_core.protocol.transfer import Download


class Rejoin:
    """Fetches the state of a neighbour that knows more."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._download: Download | None = None
        self._shunned_until: dict[int, float] = {}

    def heard(self, packet: Packet, summary: Summary, ours: History, now: float) -> None:
        """Begin a transfer if the neighbour's summary claims a better state."""
        sender, step = packet.sender, packet.step
        if self._download or now < self._shunned_until.get(sender, -math.inf):
            return
        if ours.is_far(step):
            better = (summary.readings, step) > (ours.readings, ours.step)
        else:
            theirs = summary.folded_readings, summary.folded_digest
            better = step <= ours.step and theirs > ours.folded_at(step)
        if better:
            limit = snapshot.most_bytes(ours.model, ours.protocol)
            self._download = Download(sender, now, self._patience, limit)

    def request(self, now: float) -> StateRequest | None:
        """Return what to ask for, if a transfer is under way."""
        if self._download and now > self._download.deadline:
            self._shunned_until[self._download.source] = now + self._patience
            self._download = None
        return self._download.request() if self._download else None

    def add(self, sender: int, chunk: StateChunk, ours: History, now: float) -> History | None:
        """Keep a chunk. Return the history to adopt, once it is whole and proves better."""
        if not self._download or sender != self._download.source:
            return None
        data = self._download.add(chunk, now)
        if data is None:
            return None
        self._download = None
        # Leave its snapshot time to lapse, so that another try gets a fresh one.
        self._shunned_until[sender] = now + self._patience
        try:
            theirs = snapshot.load(data, ours.model, ours.protocol, sender)
        except snapshot.SnapshotError:
            raise RefusedError("shape") from None
        if ours.is_far(theirs.step):
            return theirs if (theirs.readings, theirs.step) > (ours.readings, ours.step) else None
        theirs.absorb(ours)
        if (theirs.folded_readings, theirs.folded_digest) > ours.through(theirs.folded_step):
            return theirs
        return None
