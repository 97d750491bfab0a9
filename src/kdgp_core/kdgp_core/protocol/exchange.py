"""What a sensor says, and when: rounds, relays, summaries, repairs and state."""

from collections.abc import Sequence

from kdgp_core.protocol.consensus.heartbeat import Heartbeat
from kdgp_core.protocol.consensus.neighbours import SILENT_HEARTBEATS, Neighbours
from kdgp_core.protocol.consensus.rounds import Rounds
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.healing.rejoin import Rejoin
from kdgp_core.protocol.healing.repair import Repair
from kdgp_core.protocol.outbox import Outbox
from kdgp_core.protocol.storage import snapshot
from kdgp_core.protocol.wire.codec import Codec
from kdgp_core.protocol.wire.masks import mask_to_bytes
from kdgp_core.protocol.wire.packet import DATAGRAM_BYTES, TAG_BYTES, Packet, Summary
from kdgp_core.protocol.wire.refusals import RefusedError
from kdgp_core.protocol.wire.signing import Signer

_PADDING_BYTES = 8


class Exchange:
    """The sensor tells it what has changed and what neighbours hold. It only reads `history`."""

    def __init__(
        self, history: History, neighbours: Neighbours, codec: Codec, signer: Signer
    ) -> None:
        protocol = history.protocol
        timeout = SILENT_HEARTBEATS * protocol.heartbeat_period
        self.rounds = Rounds(protocol)
        self.rejoin = Rejoin(timeout, self._load, snapshot.most_bytes(history.model, protocol))
        self.repair = Repair()
        self.heartbeat = Heartbeat(protocol, history.model.step_period)
        self.outbox = Outbox(codec, signer.sensor, protocol.round_timeout, timeout)
        self._history, self._neighbours, self._signer = history, neighbours, signer
        self._stale = 0  # the neighbours whose latest summary had waited in a queue
        self._told = 0  # the neighbours that our last summary listed

    @property
    def finished_step(self) -> int:
        """The latest step whose consensus has stopped."""
        return self._history.step - self.rounds.active

    def differs(self) -> bool:
        """Tell whether any neighbour seems to hold something else."""
        return self.repair.differs(self._history, self.finished_step)

    def is_overloaded(self) -> bool:
        """Tell whether all that we hear is stale, so that a further step would only queue up."""
        live = self._neighbours.mask
        return bool(live) and live & self._stale == live

    def begin(self, now: float, wait_for_reading: bool) -> None:
        """Start the rounds of the history's new step."""
        if self.outbox.owed:
            self.outbox.plan_burst(now)
        self.rounds.begin(now, wait_for_reading)
        self.heartbeat.stepped(now)

    def start_over(self, history: History, now: float) -> None:
        """Forget what referred to a history that has been replaced."""
        self._history, self.rounds, self.repair = history, Rounds(history.protocol), Repair()
        self.outbox.owed.clear()
        self.heartbeat.hurry(now)

    def owe(self, step: int, columns: int, now: float) -> None:
        """Queue columns. Those of a step that is not finished leave with its next round."""
        if columns:
            owed = self.outbox.owed
            owed[step] = owed.get(step, 0) | columns
            if step < self._history.step or not self.rounds.active:
                self.outbox.plan_burst(now)

    def compare(self, packet: Packet, summary: Summary, now: float) -> None:
        """Set a neighbour's summary against our history, and queue what follows from it."""
        history, sender = self._history, packet.sender
        self.rejoin.heard(packet, summary, history, now)
        if summary.request and summary.request.source == self._signer.sensor:
            self.outbox.serve(summary.request, history, now)
        if not history.is_far(packet.step) and self.heartbeat.is_stale(history.step - packet.step):
            # Either end has more to handle than it can. Answering old news would add to that.
            self.repair.forget([sender])
            if self._stale >> sender & 1:
                self.heartbeat.back_off(now)
            else:
                self.heartbeat.hurry(now)  # it may merely not have heard of our step
            self._stale |= 1 << sender
            return
        self._stale &= ~(1 << sender)
        if not history.is_far(packet.step):
            self.rounds.greet(sender)
            for step, columns in self.repair.heard(sender, summary, history).items():
                self.owe(step, columns, now)
        lagging = packet.step < history.step - 1
        if summary.holdings or lagging or self.rejoin.request(now) or self.differs():
            self.heartbeat.hurry(now)

    def send(self, now: float, goal: Sequence[float]) -> list[Packet]:
        """Return the packets that are due."""
        packets = []
        while now >= self.rounds.deadline:
            packets += self._next_round(now, goal)
        if now >= self.outbox.burst_at:
            packets += self.outbox.burst(self._history, self.finished_step, self.repair, now)
        if now >= self.heartbeat.due:
            packets += self._lone_summary(now, goal)
        return packets

    def _load(self, data: bytes, sender: int) -> History:
        try:
            return snapshot.load(data, self._history.model, self._history.protocol, sender)
        except snapshot.SnapshotError:
            raise RefusedError("shape") from None

    def _next_round(self, now: float, goal: Sequence[float]) -> list[Packet]:
        rounds, history = self.rounds, self._history
        reached = rounds.turn(now, self._neighbours.is_closed)
        if not rounds.active:
            reached = history.columns(history.step).known
        packets = self.outbox.round(history, reached)
        for packet in packets:
            packet.round = rounds.round
        last = packets[-1]
        last.stopped = rounds.is_single or not rounds.active
        if rounds.round == 1 and len(last.ids) + len(last.voided) <= 1 and self._may_ride(now):
            self._summarise(last, now, goal)
        all_said = rounds.is_single and not rounds.active and rounds.outcome[1] == "converged"
        return [] if all_said and not (last.ids or last.voided) else packets

    def _may_ride(self, now: float) -> bool:
        wanted = self.heartbeat.may_ride(now) or self._told != self._neighbours.mask
        return wanted and not (self.rejoin.request(now) or self.differs())

    def _lone_summary(self, now: float, goal: Sequence[float]) -> list[Packet]:
        neighbours, history = self._neighbours, self._history
        self.repair.forget(neighbours.expire(now - self.heartbeat.timeout))
        all_is_well = neighbours.is_closed and self.rounds.outcome[1] == "converged"
        no_news = self._told == neighbours.mask and not (goal or self.rejoin.request(now))
        if all_is_well and no_news and self.heartbeat.wait_for_step(now):
            return []
        packet = Packet.empty(history.step)
        if not self.rounds.active:
            packet.stopped, packet.known = True, mask_to_bytes(history.columns(history.step).known)
        self._summarise(packet, now, goal)
        return [packet]

    def _summarise(self, packet: Packet, now: float, goal: Sequence[float]) -> None:
        """Put a summary into `packet`, filling the datagram at most."""
        history, finished, differs = self._history, self.finished_step, self.differs()
        self.repair.forget(self._neighbours.expire(now - self.heartbeat.timeout))
        self._told, request = self._neighbours.mask, self.rejoin.request(now)
        packet.summary = summary = self.repair.summarise(history, finished, differs)._replace(
            request=request,
            echoes=self._signer.echoes(),
            goal=goal,
            hears=mask_to_bytes(self._told),
        )
        if differs:
            room = DATAGRAM_BYTES - TAG_BYTES - _PADDING_BYTES - packet.size()
            holdings = self.repair.holdings(history, finished, room)
            packet.summary = summary._replace(holdings=holdings)
        self.heartbeat.sent(now, rode=bool(packet.round), differs=differs, asks=bool(request))
