"""The sensor: a state machine with no I/O and no clock of its own."""

import math
import secrets
from collections.abc import Iterable

from kdgp_core.estimator import Estimate
from kdgp_core.limits import MAX_STEP
from kdgp_core.model import Model
from kdgp_core.protocol.codec import Codec
from kdgp_core.protocol.columns import mask_to_bytes, members
from kdgp_core.protocol.exchange import Exchange
from kdgp_core.protocol.history import History
from kdgp_core.protocol.intake import Intake
from kdgp_core.protocol.neighbours import Neighbours
from kdgp_core.protocol.packet import Packet
from kdgp_core.protocol.refusals import Refusals, RefusedError
from kdgp_core.protocol.rejoin import is_far
from kdgp_core.protocol.rounds import Delivery, Rounds
from kdgp_core.protocol.seal import Seal
from kdgp_core.reading import Levels, Reading
from kdgp_core.settings import Identity, Protocol

_LISTENING_HEARTBEATS = 2.5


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
        self._codec = Codec(model, protocol.encoding)
        self._exchange = Exchange(protocol, self._codec, self.id, self.neighbours.patience)
        listening = bool(identity.neighbours) * _LISTENING_HEARTBEATS * protocol.heartbeat_period
        self._intake = Intake(model, protocol, quiet_until=now + listening)
        self._screened: tuple[int, int, list[int]] = 0, 0, []  # step, digest and outliers
        self._has_stepped = False

    @property
    def finished_step(self) -> int:
        """The latest step whose consensus has stopped."""
        return self.history.step - self.rounds.active

    @property
    def receiving_state(self) -> bool:
        """Whether a state transfer from a neighbour is under way."""
        return self._exchange.rejoin.request(self.now) is not None

    @property
    def deadline(self) -> float:
        """When to poll next, if nothing arrives before."""
        exchange, timer = self._exchange, self._intake.timer
        due = min(self.rounds.deadline, timer.deadline, exchange.burst_at, exchange.summary_at)
        return due - self._clock_shift

    def estimate(self) -> Estimate:
        """Return the filter after the finished step, with every reading that has arrived."""
        return self.history.estimate(self.finished_step)

    def outliers(self) -> list[int]:
        """List the sensors whose reading of the finished step is left out, and count them."""
        step, digest = self.finished_step, self.history.columns(self.finished_step).digest
        last_step, last_digest, known = self._screened
        if (step, digest) != (last_step, last_digest):
            self._screened = step, digest, self.history.outliers(step)
            for sensor in set(self._screened[2]).difference(known if step == last_step else ()):
                self.refusals.note("outlier", sensor, self.now)
        return self._screened[2]

    def measure(self, x: float, y: float, value: Levels, now: float, step: int = 0) -> None:
        """Take a reading. Without a `step`, the latest reading goes into the next one."""
        self._set_time(now)
        reading = Reading(step, self.id, x, y, value)
        if len(reading.levels) > 1 and all(map(math.isnan, reading.levels)):
            return  # nothing was listened for
        try:
            self._codec.check(x, y, reading.levels)
            self.position = x, y
            self._file(self._intake.admit(reading, self.history, self.now))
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
                self._exchange.hurry(self.now)

    def poll(self, now: float) -> list[Packet]:
        """Return the packets to broadcast now."""
        self._set_time(now)
        if self.now >= self._intake.timer.deadline:
            self._has_stepped = True
            self._begin(min(self.history.step + 1, MAX_STEP))
        packets = self._run_rounds() if self.rounds.active else []
        if self.now >= self._exchange.burst_at:
            packets += self._exchange.burst(self.history, self.finished_step, self.now)
        if self.now >= self._exchange.summary_at:
            packets.append(self._heartbeat())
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

    def _file(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            step = reading.step
            if step > self.history.step:
                self._begin(step)
            self._merge(step, [(self.id, self._codec.layout.pack(*reading[2:4], reading.levels))])

    def _begin(self, step: int) -> None:
        for delivery in self.rounds.release(everything=True):
            self._apply(delivery)
        if self._exchange.owed:
            self._exchange.plan_burst(self.now)
        self.history.advance(step)
        self.rounds.begin(self.now, self._intake.expects_reading(step))
        self._intake.stepped_at = self.now
        timer = self._intake.timer
        timer.restart(self.now)
        # Our run before a restart may have reported in the first step that we hear of.
        if timer.latest and self._has_stepped:
            self._file([timer.latest._replace(step=step)])
            timer.latest = None
        self._has_stepped = True

    def _accept(self, delivery: Delivery) -> None:
        packet = delivery[0]
        self.neighbours.heard(packet, self.now)
        if packet.chunk:
            self._adopt(
                self._exchange.rejoin.add(packet.sender, packet.chunk, self.history, self.now)
            )
        history = self.history
        far = is_far(history, packet.step)
        if packet.step > history.step and not far:
            self._begin(packet.step)
        if packet.summary:
            self._exchange.compare(packet, packet.summary, history, self.finished_step, self.now)
        if far:
            if packet.step > history.step and not self.receiving_state:
                raise RefusedError("step")
            return
        if packet.summary:
            self.rounds.greet(packet.sender)
        if not (packet.step == history.step and self.rounds.heard(delivery)):
            self._apply(delivery)

    def _apply(self, delivery: Delivery) -> None:
        packet, columns = delivery
        if columns or packet.voided:
            self._merge(packet.step, columns, packet.voided)
            if not packet.round:
                self._exchange.repair.relayed(packet, self.history)
        if packet.step == self.history.step and (missed := self.rounds.missed_by(packet)):
            self._exchange.owe(packet.step, missed, self.finished_step, self.now)

    def _merge(
        self, step: int, columns: list[tuple[int, bytes]], voided: Iterable[int] = ()
    ) -> None:
        learnt, struck = self.history.merge(step, columns, voided)
        self._exchange.owe(step, learnt | struck, self.finished_step, self.now)
        for sensor in members(struck):
            self.refusals.note("duplicate_id", sensor, self.now)

    def _adopt(self, history: History | None) -> None:
        if history:
            self.history, self.rounds = history, Rounds(history.protocol)
            self._exchange.start_over(self.now)
            self._intake.timer.restart(self.now)
            self._file(self._intake.release(near=history.step))

    def _run_rounds(self) -> list[Packet]:
        rounds, step, owed = self.rounds, self.history.step, self._exchange.owed
        packets: list[Packet] = []
        while rounds.active:
            held = self.history.columns(step)
            if not rounds.is_over(self.now, held.known, bool(held.known >> self.id & 1)):
                return packets
            rounds.turn(self.now, held.known)
            for packet in self._codec.pack(step, held, owed.pop(step, 0)):
                packet.round, packet.stopped = (
                    rounds.round,
                    bool(packet.known) and not rounds.active,
                )
                packets.append(packet)
            for delivery in rounds.release():
                self._apply(delivery)
        if owed:
            self._exchange.plan_burst(self.now)
        return packets

    def _heartbeat(self) -> Packet:
        history, finished = self.history, self.finished_step
        self._exchange.repair.forget(self.neighbours.expire(self.now))
        packet = Packet.empty(history.step)
        if not self.rounds.active:
            packet.stopped, packet.known = True, mask_to_bytes(history.columns(finished).known)
        self._exchange.summarise(packet, history, finished, self.now, self.seal.echoes(), self.goal)
        return packet
