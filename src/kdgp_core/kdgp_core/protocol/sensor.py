"""The sensor: a state machine with no I/O and no clock of its own."""

import math
import secrets

from kdgp_core.filter import KalmanGP
from kdgp_core.limits import MAX_STEP
from kdgp_core.model import Model
from kdgp_core.protocol import snapshot
from kdgp_core.protocol.codec import Codec
from kdgp_core.protocol.columns import COLUMN, mask_to_bytes, members
from kdgp_core.protocol.history import History
from kdgp_core.protocol.intake import FarReadings, StepTimer, StuckWatch
from kdgp_core.protocol.neighbours import Neighbours
from kdgp_core.protocol.outbox import Outbox
from kdgp_core.protocol.packet import DATAGRAM_BYTES, TAG_BYTES, Packet, Summary
from kdgp_core.protocol.refusals import Refusals, RefusedError
from kdgp_core.protocol.rejoin import Rejoin, is_far
from kdgp_core.protocol.repair import Repair
from kdgp_core.protocol.rounds import Delivery, Rounds
from kdgp_core.protocol.seal import Seal
from kdgp_core.protocol.transfer import Upload
from kdgp_core.reading import Reading
from kdgp_core.settings import Identity, Protocol


class Sensor:
    """Hand it readings with `measure` and packets with `receive`; send what `poll` returns.

    Poll after either, and again by `deadline`. `now` is in seconds on any clock, which may jump.
    `history` resumes from a checkpoint, and `boot` replaces the random boot number.
    """

    def __init__(
        self,
        model: Model,
        protocol: Protocol,
        identity: Identity,
        now: float,
        *,
        key: bytes | None = None,
        history: History | None = None,
        boot: int | None = None,
    ) -> None:
        self.id = identity.sensor_id
        self.history = history or History(model, protocol)
        self.rounds = Rounds(protocol)
        self.neighbours = Neighbours(identity.neighbours, protocol)
        self.seal = Seal(model, protocol, self.id, boot or secrets.randbits(64), key)
        self.refusals = Refusals()
        self.position = math.nan, math.nan
        self.goal: tuple[float, ...] = ()
        self.bytes_sent = self.messages_sent = 0
        self.now = now  # never goes back
        self._clock_shift = 0.0
        self._protocol = protocol
        self._codec = Codec(model, protocol.encoding)
        self._outbox = Outbox(protocol, now)
        self._repair = Repair()
        self._rejoin = Rejoin(self.neighbours.patience)
        self._upload = Upload(self.neighbours.patience)
        self._stuck = StuckWatch(model)
        self._far = FarReadings(protocol.history)
        listening = 2.5 * protocol.heartbeat_period if identity.neighbours else 0.0
        self._timer = StepTimer(model.step_period, now + listening)
        self._last_numbered_step = 0
        self._last_outlier_step: dict[int, int] = {}
        self._has_stepped = False

    @property
    def finished_step(self) -> int:
        """The latest step whose consensus has stopped."""
        return self.history.step - self.rounds.active

    @property
    def receiving_state(self) -> bool:
        """Whether a state transfer from a neighbour is under way."""
        return self._rejoin.request(self.now) is not None

    @property
    def deadline(self) -> float:
        """When to poll next, if nothing arrives before."""
        outbox = self._outbox
        due = min(self.rounds.deadline, self._timer.deadline, outbox.burst_at, outbox.summary_at)
        return due - self._clock_shift

    def estimate(self) -> KalmanGP:
        """Return the filter after the finished step, with every reading that has arrived."""
        return self.history.estimate(self.finished_step)

    def outliers(self) -> list[int]:
        """List the sensors whose reading of the finished step is left out, and count them."""
        found = self.history.outliers(self.finished_step)
        for sensor in found:
            if self._last_outlier_step.get(sensor) != self.finished_step:
                self._last_outlier_step[sensor] = self.finished_step
                self.refusals.note("outlier", sensor, self.now)
        return found

    def measure(self, x: float, y: float, value: float, now: float, step: int = 0) -> None:
        """Take a reading. Without a `step`, the latest reading goes into the next one."""
        self._set_time(now)
        reading = Reading(step or self.history.step + 1, self.id, x, y, value)
        try:
            self._codec.check(x, y, value)
            self.position = x, y
            if self._protocol.outlier_gate:
                self._stuck.check(reading)
            if step:
                self._take_numbered(reading)
            else:
                self._timer.offer(reading, self.now)
        except RefusedError as refused:
            self.refusals.note(str(refused), self.id, self.now)

    def receive(self, packet: Packet, now: float) -> None:
        """Take a neighbour's packet. A bad one is counted in `refusals`, and never raises."""
        self._set_time(now)
        if not self.neighbours.in_range(packet, self.position):
            return
        try:
            self.seal.open(packet, self._codec.packet_bytes)
            self._accept((packet, self._codec.unpack(packet, self.history.columns(packet.step))))
        except RefusedError as refused:
            self.refusals.note(str(refused), packet.sender, self.now)
            if str(refused) == "unproven":
                self._outbox.hurry(self.now)

    def poll(self, now: float) -> list[Packet]:
        """Return the packets to broadcast now."""
        self._set_time(now)
        if self.now >= self._timer.deadline:
            self._begin(min(self.history.step + 1, MAX_STEP), by_timer=True)
        packets = self._run_rounds() if self.rounds.active else []
        if self.now >= self._outbox.burst_at:
            packets += self._burst()
        if self.now >= self._outbox.summary_at:
            packets.append(self._summary())
        for packet in packets:
            packet.x, packet.y = self.position
            self.seal.close(packet)
            self.bytes_sent += packet.size()
            self.messages_sent += 1
        return packets

    def _set_time(self, now: float) -> None:
        if now + self._clock_shift < self.now:
            self._clock_shift = self.now - now
        self.now = now + self._clock_shift

    def _take_numbered(self, reading: Reading) -> None:
        history = self.history
        if (
            history.folded_step
            < reading.step
            <= min(history.step + self._protocol.history, MAX_STEP)
        ):
            repeated = reading.step <= self._last_numbered_step
            if repeated and history.columns(reading.step).known >> self.id & 1:
                raise RefusedError("repeated_step")
            self._file_numbered([reading])
        elif reading.step <= MAX_STEP and self._far.add(reading, history.step):
            self._file_numbered(self._far.take(reading.step))
        else:
            raise RefusedError("step")

    def _file_numbered(self, readings: list[Reading]) -> None:
        for reading in readings:
            self._last_numbered_step = reading.step
            if reading.step > self.history.step:
                self._begin(reading.step)
            self._merge(reading.step, [(self.id, COLUMN.pack(*reading[2:]))])

    def _begin(self, step: int, by_timer: bool = False) -> None:
        for delivery in self.rounds.release(everything=True):
            self._apply(delivery)
        self.history.advance(step)
        self._timer.restart(self.now)
        self.rounds.begin(
            self.now, self._timer.deadline == math.inf and step - self._last_numbered_step <= 2
        )
        # Our run before a restart may have reported in the first step that we hear of.
        if self._timer.latest and (by_timer or self._has_stepped):
            self._merge(step, [(self.id, COLUMN.pack(*self._timer.latest[2:]))])
            self._timer.latest = None
        self._has_stepped = True

    def _accept(self, delivery: Delivery) -> None:
        packet, sender = delivery[0], delivery[0].sender
        self.neighbours.heard(packet, self.now)
        if packet.chunk and (
            better := self._rejoin.add(sender, packet.chunk, self.history, self.now)
        ):
            self._adopt(better)
        far = is_far(self.history, packet.step)
        if packet.step > self.history.step and not far:
            self._begin(packet.step)
        if packet.summary:
            self._compare(packet, packet.summary)
        if far:
            if packet.step > self.history.step:
                raise RefusedError("step")
        elif not (packet.step == self.history.step and self.rounds.heard(delivery)):
            self._apply(delivery)

    def _apply(self, delivery: Delivery) -> None:
        packet, columns = delivery
        if columns or packet.voided:
            self._merge(packet.step, columns, packet.voided.tolist())
        if packet.step == self.history.step:
            self._outbox.owe(packet.step, self.rounds.missed_by(packet), self.now)

    def _merge(
        self, step: int, columns: list[tuple[int, bytes]], voided: "list[int] | None" = None
    ) -> None:
        learnt, struck = self.history.merge(step, columns, voided or ())
        self._outbox.owe(step, learnt | struck, self.now)
        for sensor in members(struck):
            self.refusals.note("duplicate_id", sensor, self.now)

    def _compare(self, packet: Packet, summary: Summary) -> None:
        history, now = self.history, self.now
        self._rejoin.heard(packet.sender, packet.step, summary, history, now)
        if summary.request and summary.request.source == self.id:
            self._upload.request(summary.request, now, lambda: snapshot.dump(history, self.id))
            self._outbox.wake(now)
        if not is_far(history, packet.step):
            self.rounds.greet(packet.sender)
            for step, columns in self._repair.heard(packet.sender, summary, history).items():
                self._outbox.owe(step, columns, now)
        if summary.holdings or packet.step < history.step - 1 or self._is_unfinished():
            self._outbox.hurry(now)

    def _adopt(self, history: History) -> None:
        self.history, self.rounds, self._repair = history, Rounds(self._protocol), Repair()
        self._outbox.owed.clear()
        self._outbox.hurry(self.now)
        self._timer.restart(self.now)
        self._file_numbered(self._far.take(history.step))

    def _is_unfinished(self) -> bool:
        return self.receiving_state or self._repair.differs(self.history, self.finished_step)

    def _run_rounds(self) -> list[Packet]:
        rounds, step, packets = self.rounds, self.history.step, []
        while rounds.active:
            held = self.history.columns(step)
            if not rounds.is_over(self.now, held.known, bool(held.known >> self.id & 1)):
                break
            rounds.turn(self.now, held.known)
            batch = self._codec.pack(step, held, self._outbox.owed.pop(step, 0))
            for packet in batch:
                packet.round = rounds.round
            batch[-1].stopped = not rounds.active
            packets += batch
            for delivery in rounds.release():
                self._apply(delivery)
        if not rounds.active and self._outbox.owed:
            self._outbox.wake(self.now)
        return packets

    def _burst(self) -> list[Packet]:
        history, outbox = self.history, self._outbox
        room, packets = outbox.start_burst(self.now), []
        for step in sorted(step for step in outbox.owed if step <= self.finished_step):
            if len(packets) >= room:
                outbox.wake(self.now)
                break
            wanted, held = outbox.owed.pop(step), history.columns(step)
            if wanted & held.known and not self._repair.all_hold(step, held.digest):
                packets += self._codec.pack(step, held, wanted & held.known)
        for chunk in self._upload.take(max(room - len(packets), 1)):
            packets.append(Packet.empty(history.step))
            packets[-1].chunk = chunk
        if self._upload.queue:
            outbox.wake(self.now)
        return packets

    def _summary(self) -> Packet:
        history, finished = self.history, self.finished_step
        self._repair.forget(self.neighbours.expire(self.now))
        packet = Packet.empty(history.step)
        if not self.rounds.active:
            packet.stopped, packet.known = True, mask_to_bytes(history.columns(finished).known)
        packet.summary = self._repair.summarise(history, finished)._replace(
            request=self._rejoin.request(self.now), echoes=self.seal.echoes(), goal=self.goal
        )
        room = DATAGRAM_BYTES - TAG_BYTES - 8 - packet.size()
        holdings = self._repair.holdings(history, finished, room)
        packet.summary = packet.summary._replace(holdings=holdings)
        self._outbox.sent_summary(self.now, self._is_unfinished())
        return packet
