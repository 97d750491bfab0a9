"""Counts steps for readings that come without a number."""

import math

from kdgp_core.limits import MAX_STEP
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.reading import Reading

_LISTENING_HEARTBEATS = 2.5  # time to learn the swarm's step after a start
_COMPARING_HEARTBEATS = 10  # further time for checkpoints to be compared after a crash
_SLOWEST = 30  # periods from one step to the next, on boards that cannot keep up


class StepTimer:
    """Whoever's period ends first begins the next step.

    The others follow, and restart their own period, so a swarm keeps in step with no shared clock.

    A sensor that crashed may have reported in steps after its checkpoint's, up to the one that
    the checkpoint reserves. It leaves those out, unless a neighbour's rounds show that the swarm
    never got so far.
    """

    def __init__(self, history: History, now: float, alone: bool) -> None:
        self.deadline = math.inf
        self.stepped_at = -math.inf
        self._period = history.model.step_period
        self._heartbeat = history.protocol.heartbeat_period
        self._quiet_until = now if alone else now + _LISTENING_HEARTBEATS * self._heartbeat
        self._reserved = 0 if alone else history.reserved
        self._has_joined = False
        self._latest: Reading | None = None

    @property
    def is_running(self) -> bool:
        """Whether any reading has come without a number."""
        return self.deadline < math.inf

    def offer(self, reading: Reading, now: float) -> None:
        """Keep a reading for the next step. The first one starts the timer."""
        self._latest = reading
        if not self.is_running:
            self.deadline = max(now, self._quiet_until)

    def next_step(self, step: int, now: float, in_touch: bool) -> int | None:
        """Return the step to begin after `step`, now that the deadline has come, or wait on."""
        wait = self._period + (0 if in_touch else _COMPARING_HEARTBEATS * self._heartbeat)
        if step < self._reserved and now < self._quiet_until + wait:
            self.deadline = now + min(self._period, self._heartbeat)
            return None
        return min(max(step, self._reserved) + 1, MAX_STEP)

    def put_off(self, now: float) -> None:
        """Wait another period for the next step, but not for ever."""
        if now < self.stepped_at + _SLOWEST * self._period:
            self.deadline = now + self._period

    def follows(self, packet: Packet) -> bool:
        """Tell whether to take part in a neighbour's later step, or only to note it."""
        if not self._has_joined and (packet.round or packet.step > self._reserved):
            # Our run before a restart may have reported in the first step that we hear of.
            self._has_joined, self._reserved = True, packet.step
        return self._has_joined

    def begun(self, step: int, now: float) -> list[Reading]:
        """Note that a step has begun, and return the reading for it, if there is one."""
        self.stepped_at, self._has_joined = now, True
        self._restart(now)
        if self._latest is None or step <= self._reserved:
            return []
        latest, self._latest = self._latest, None
        return [latest._replace(step=step)]

    def jumped(self, step: int, now: float) -> None:
        """Note that the sensor has taken over a neighbour's state, perhaps at an earlier step."""
        self._restart(now)
        if self._has_joined:
            self._reserved = min(self._reserved, step)

    def _restart(self, now: float) -> None:
        if self.is_running:
            on_time = self.deadline <= now < self.deadline + self._period / 2
            self.deadline = (self.deadline if on_time else now) + self._period
