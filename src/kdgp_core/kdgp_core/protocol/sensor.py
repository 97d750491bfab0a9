"""The sensor: a state machine with no I/O and no clock of its own.

A packet is checked, merged into the history, and answered. The estimate follows from the history.
"""

import math
import secrets
from collections.abc import Hashable, Iterable

from kdgp_core.estimator import Estimate
from kdgp_core.model import Model
from kdgp_core.protocol.consensus.neighbours import Neighbours
from kdgp_core.protocol.consensus.rounds import Rounds
from kdgp_core.protocol.exchange import Exchange
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.intake import Intake
from kdgp_core.protocol.steps import StepTimer
from kdgp_core.protocol.wire.codec import codec_of
from kdgp_core.protocol.wire.column import Batch
from kdgp_core.protocol.wire.masks import mask_from_bytes, members
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.protocol.wire.refusals import Refusals, RefusedError
from kdgp_core.protocol.wire.signing import Signer
from kdgp_core.reading import Levels, Reading
from kdgp_core.settings import Identity, Protocol

# One packet's columns and `known`, by the settings and key that they were checked under.
Checked = dict[Hashable, tuple[Batch, int]]


class Sensor:
    """Hand it readings with `measure` and packets with `receive`; send what `poll` returns.

    Poll by `deadline`, which either call may bring forward. `now` is in seconds on any clock,
    which may jump. `history` resumes from a checkpoint, and `boot` replaces the random boot number.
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
        self.neighbours = Neighbours(identity, protocol)
        self.signer = Signer(model, protocol, self.id, boot or secrets.randbits(64), key)
        self.timer = StepTimer(self.history, now, alone=not identity.neighbours)
        self.refusals = Refusals()
        self.position = math.nan, math.nan
        self.goal: tuple[float, ...] = ()
        self.bytes_sent = self.messages_sent = 0
        self.now = now  # never goes back
        self._clock_shift = 0.0
        self._codec = codec_of(model, protocol.encoding)
        self._settings = self._codec, self.signer.fingerprint, key
        self._intake = Intake(self.history, self.timer)
        self._exchange = Exchange(self.history, self.neighbours, self._codec, self.signer)
        self._screened: tuple[int, int, list[int]] = 0, 0, []  # step, digest and outliers

    def measure(self, x: float, y: float, value: Levels, now: float, step: int = 0) -> None:
        """Take a reading. Without a `step`, the latest reading goes into the next one."""
        self._set_time(now)
        reading = Reading(step, self.id, x, y, value)
        if len(reading.levels) > 1 and all(map(math.isnan, reading.levels)):
            return  # nothing was listened for
        try:
            self._codec.column(x, y, reading.levels)
            self.position = x, y
            self._exchange.rejoin.source_step = step
            self._file(self._intake.admit(reading, self.history, self.now))
        except RefusedError as refused:
            self.refusals.note(str(refused), self.id, self.now)

    def receive(self, packet: Packet, now: float, checked: Checked | None = None) -> None:
        """Take a neighbour's packet. A bad one is counted in `refusals`, and never raises.

        Sensors in one process that get the same packet may share one `checked`.
        """
        self._set_time(now)
        if not self.neighbours.in_range(packet, self.position):
            return
        try:
            batch, known = self._check(packet, {} if checked is None else checked)
            news = self._merge(packet, batch)
            self._answer(packet, batch.mask, known, news)
        except RefusedError as refused:
            self.refusals.note(str(refused), packet.sender, self.now)
            if str(refused) == "unproven":
                self._exchange.heartbeat.hurry(self.now)

    def _check(self, packet: Packet, checked: Checked) -> tuple[Batch, int]:
        """Refuse a packet unless it is whole, genuine and fresh. Return its columns and `known`."""
        found = checked.get(self._settings)
        if found is None:
            self.signer.open(packet, self._codec.packet_bytes)
            found = self._codec.unpack(packet), mask_from_bytes(packet.known)
            checked[self._settings] = found
        self.signer.check_sender(packet)
        self.neighbours.heard(packet, self.now)
        return found

    def _merge(self, packet: Packet, batch: Batch) -> int:
        """Take over the packet's state, step and columns. Return the columns worth passing on."""
        if packet.chunk:
            rejoin = self._exchange.rejoin
            self._adopt(rejoin.add(packet.sender, packet.chunk, self.history, self.now))
        if packet.step > self.history.step and not self.history.is_far(packet.step):
            if self.timer.follows(packet):
                self._begin(packet.step)
            else:
                self.history.advance(packet.step)
        return self._take(packet.step, batch) if batch.mask else 0

    def _answer(self, packet: Packet, carried: int, known: int, news: int) -> None:
        """Queue the news, and whatever the sender shows that it lacks. `poll` sends them."""
        exchange, history = self._exchange, self.history
        if packet.step == history.step:
            news |= exchange.rounds.heard(packet, carried, known)
        exchange.owe(packet.step, news, self.now)
        if carried and not packet.round:
            exchange.repair.relayed(packet.sender, packet.step, known, history)
        if packet.summary:
            exchange.compare(packet, packet.summary, self.now)
        if packet.step > history.step and not self.receiving_state:
            raise RefusedError("step")

    def poll(self, now: float) -> list[Packet]:
        """Return the packets to broadcast now."""
        self._set_time(now)
        if self.now >= self.timer.deadline and self._exchange.is_overloaded():
            self.timer.put_off(self.now)
        if self.now >= self.timer.deadline:
            in_touch = not (self.neighbours.silent or self._exchange.differs())
            if step := self.timer.next_step(self.history.step, self.now, in_touch):
                self._begin(step)
        packets = self._exchange.send(self.now, self.goal)
        for packet in packets:
            packet.x, packet.y = self.position
            self.signer.close(packet)
            self.bytes_sent += packet.size()
            self.messages_sent += 1
        return packets

    def estimate(self) -> Estimate:
        """Return the estimate after the finished step, with every reading that has arrived."""
        return self.history.estimate(self.finished_step)

    def outliers(self) -> list[int]:
        """List the sensors whose reading of the finished step is an outlier, and count them."""
        step, digest = self.finished_step, self.history.columns(self.finished_step).digest
        last_step, last_digest, known = self._screened
        if (step, digest) != (last_step, last_digest):
            self._screened = step, digest, self.history.outliers(step)
            for sensor in set(self._screened[2]).difference(known if step == last_step else ()):
                self.refusals.note("outlier", sensor, self.now)
        return self._screened[2]

    @property
    def rounds(self) -> Rounds:
        """The consensus on the current step."""
        return self._exchange.rounds

    @property
    def finished_step(self) -> int:
        """The latest step whose consensus has stopped."""
        return self._exchange.finished_step

    @property
    def receiving_state(self) -> bool:
        """Whether a state transfer from a neighbour is under way."""
        return self._exchange.rejoin.request(self.now) is not None

    @property
    def deadline(self) -> float:
        """When to poll next, if nothing arrives before."""
        talk = self._exchange
        due = min(
            talk.rounds.deadline, talk.outbox.burst_at, talk.heartbeat.due, self.timer.deadline
        )
        return due - self._clock_shift

    def _set_time(self, now: float) -> None:
        if now + self._clock_shift < self.now:
            self._clock_shift = self.now - now
        self.now = now + self._clock_shift

    def _begin(self, step: int) -> None:
        self.history.advance(step)
        self._exchange.begin(self.now, self._intake.expects_reading(step))
        self._file(self.timer.begun(step, self.now))

    def _file(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            step, column = reading.step, self._codec.column(reading.x, reading.y, reading.levels)
            if step > self.history.step:
                self._begin(step)
            news = self._take(step, Batch.of(step, [(self.id, column)]))
            self._exchange.owe(step, news, self.now)
            if step == self.history.step:
                self.rounds.measured(1 << self.id)

    def _take(self, step: int, batch: Batch) -> int:
        learnt, conflicts = self.history.take(step, batch)
        if conflicts:
            for sensor in members(conflicts):
                self.refusals.note("duplicate_id", sensor, self.now)
        return learnt & ~self.neighbours.heard_by_all | conflicts

    def _adopt(self, history: History | None) -> None:
        if history:
            self.history = history
            self._exchange.start_over(history, self.now)
            self.timer.jumped(history.step, self.now)
            self._file(self._intake.release(near=history.step))
