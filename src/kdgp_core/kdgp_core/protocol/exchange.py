"""All that passes between sensors outside the rounds: relays, summaries, repairs and state."""

import math
from collections.abc import Sequence

from kdgp_core.protocol import snapshot
from kdgp_core.protocol.codec import Codec
from kdgp_core.protocol.history import History
from kdgp_core.protocol.packet import DATAGRAM_BYTES, TAG_BYTES, Packet, Summary
from kdgp_core.protocol.rejoin import Rejoin, is_far
from kdgp_core.protocol.repair import Repair
from kdgp_core.protocol.transfer import Upload
from kdgp_core.settings import Protocol

_BURST = 8  # packets at a time
_HURRIED_SUMMARIES = 6
_PADDING_BYTES = 8


class Exchange:
    """Keeps what is owed to neighbours, and paces it so that a slow radio is not flooded."""

    def __init__(self, protocol: Protocol, codec: Codec, sensor: int, patience: float) -> None:
        self.owed: dict[int, int] = {}  # columns, by step
        self.repair = Repair()
        self.rejoin = Rejoin(patience)
        self.burst_at = math.inf
        self.summary_at = -math.inf
        self._protocol = protocol
        self._codec = codec
        self._sensor = sensor
        self._upload = Upload(patience)
        self._frozen_step = 0
        self._last_burst = self._last_summary = -math.inf
        self._hurried = 0
        self._hurried_period = min(2 * protocol.round_timeout, protocol.heartbeat_period)

    def owe(self, step: int, columns: int, finished: int, now: float) -> None:
        """Queue columns. Those of a step after `finished` leave with its next round."""
        if columns:
            self.owed[step] = self.owed.get(step, 0) | columns
            if step <= finished:
                self.plan_burst(now)

    def plan_burst(self, now: float) -> None:
        """Send soon, but late enough that what arrives together leaves together."""
        if self.burst_at == math.inf:
            timeout = self._protocol.round_timeout
            self.burst_at = max(now + timeout / 5, self._last_burst + timeout / 2)

    def hurry(self, now: float) -> None:
        """Send the next few summaries sooner, because a neighbour differs or asks."""
        self._hurried = _HURRIED_SUMMARIES
        self.summary_at = min(self.summary_at, max(now, self._last_summary + self._hurried_period))

    def compare(
        self, packet: Packet, summary: Summary, history: History, finished: int, now: float
    ) -> None:
        """Set a neighbour's summary against our history, and queue what follows from it."""
        self.rejoin.heard(packet.sender, packet.step, summary, history, now)
        if summary.request and summary.request.source == self._sensor:
            outdated = is_far(history, self._frozen_step)
            self._upload.request(summary.request, now, lambda: self._freeze(history), outdated)
            self.plan_burst(now)
        if not is_far(history, packet.step):
            for step, columns in self.repair.heard(packet.sender, summary, history).items():
                self.owe(step, columns, finished, now)
        lagging = packet.step < history.step - 1
        if summary.holdings or lagging or self._is_unsettled(history, finished, now):
            self.hurry(now)

    def start_over(self, now: float) -> None:
        """Forget what referred to a history that has been replaced."""
        self.owed, self.repair = {}, Repair()
        self.hurry(now)

    def burst(self, history: History, finished: int, now: float) -> list[Packet]:
        """Return the next packets of owed columns and of state."""
        self.burst_at, self._last_burst = math.inf, now
        packets: list[Packet] = []
        steps = sorted((step for step in self.owed if step <= finished), reverse=True)
        while steps and len(packets) < _BURST:
            step = steps.pop()
            held = history.columns(step)
            if wanted := self.owed.pop(step) & self.repair.lacked(step, held):
                packets += self._codec.pack(step, held, wanted)
        for chunk in self._upload.take(max(_BURST - len(packets), 1)):
            packets.append(Packet.empty(history.step))
            packets[-1].chunk = chunk
        if steps or self._upload.queue:
            self.plan_burst(now)
        return packets

    def summarise(
        self,
        packet: Packet,
        history: History,
        finished: int,
        now: float,
        echoes: Sequence[int],
        goal: Sequence[float],
    ) -> None:
        """Put a summary into `packet`, filling the datagram at most, and plan the next one."""
        packet.summary = summary = self.repair.summarise(history, finished)._replace(
            request=self.rejoin.request(now), echoes=echoes, goal=goal
        )
        room = DATAGRAM_BYTES - TAG_BYTES - _PADDING_BYTES - packet.size()
        packet.summary = summary._replace(holdings=self.repair.holdings(history, finished, room))
        unsettled = self._hurried and self._is_unsettled(history, finished, now)
        self._hurried = self._hurried - 1 if unsettled else 0
        soon = self._hurried or summary.request  # chunks only come while we keep asking
        period = self._hurried_period if soon else self._protocol.heartbeat_period
        self._last_summary, self.summary_at = now, now + period

    def _freeze(self, history: History) -> bytes:
        self._frozen_step = history.step
        return snapshot.dump(history, self._sensor)

    def _is_unsettled(self, history: History, finished: int, now: float) -> bool:
        return bool(self.rejoin.request(now)) or self.repair.differs(history, finished)
