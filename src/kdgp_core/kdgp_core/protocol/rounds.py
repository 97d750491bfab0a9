"""The consensus rounds of the current step: whom to wait for, and when to stop."""

import math

from kdgp_core.protocol.columns import mask_from_bytes
from kdgp_core.protocol.consensus import relative_change
from kdgp_core.protocol.packet import Packet
from kdgp_core.settings import Protocol

_PATIENCE = 5  # deadlines that a neighbour may miss in a row before rounds go on without it
_MOST_EARLY_PACKETS = 1024

Delivery = tuple[Packet, list[tuple[int, bytes]]]  # a checked packet and its new columns


class Rounds:
    """Round t ends when every live neighbour's round t has arrived, or at its deadline.

    Packets of later rounds wait their turn, so after round t a sensor holds exactly the columns
    within t hops, and a whole round with no new column proves that there are no more.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self.active = False
        self.round = 0  # round 0 waits for the sensor's own reading
        self.deadline = math.inf
        self.outcome = 0, ""  # rounds taken and reason, for the latest finished step
        self._misses: dict[int, int] = {}
        self._progress: dict[int, float] = {}
        self._waiting: set[int] = set()
        self._early: list[Delivery] = []
        self._offered = 0  # columns that neighbours say they hold
        self._sent: list[int] = []  # what we held as each round began

    def begin(self, now: float, wait_for_reading: bool) -> None:
        """Start on a new step."""
        if self.active:
            self.outcome = self.round, "overtaken"
        self.active, self.round, self._offered = True, 0, 0
        self.deadline = now + wait_for_reading * self._protocol.round_timeout
        self._progress, self._waiting, self._sent = {}, set(), []

    def greet(self, sender: int) -> None:
        """Expect a neighbour in the rounds, unless it has been missing them."""
        self._misses.setdefault(sender, 0)

    def heard(self, delivery: Delivery) -> bool:
        """Note a packet of this step. Return whether it is early, and kept for `release`."""
        packet = delivery[0]
        if packet.stopped or (packet.round and packet.known):
            reached = math.inf if packet.stopped else packet.round
            self._misses[packet.sender] = 0
            if reached > self._progress.get(packet.sender, 0):
                self._progress[packet.sender] = reached
            if reached >= self.round:
                self._waiting.discard(packet.sender)
        if self.active and packet.round > self.round and len(self._early) < _MOST_EARLY_PACKETS:
            self._early.append(delivery)
            return True
        return False

    def release(self, everything: bool = False) -> list[Delivery]:
        """Hand back the early packets whose round has come."""
        limit = self.round if self.active and not everything else math.inf
        due = [delivery for delivery in self._early if delivery[0].round <= limit]
        self._early = [delivery for delivery in self._early if delivery[0].round > limit]
        return due

    def missed_by(self, packet: Packet) -> int:
        """Note what a neighbour holds, and return our columns that should have reached it."""
        known = mask_from_bytes(packet.known)
        self._offered |= known
        if packet.known and 2 <= packet.round <= len(self._sent) + 1:
            return self._sent[packet.round - 2] & ~known
        return 0

    def is_over(self, now: float, known: int, has_reading: bool) -> bool:
        """Tell whether the round has ended, for a sensor that holds the columns `known`."""
        if now >= self.deadline:
            return True
        if self.round == 0:
            return has_reading
        return not self._waiting and (bool(self._early) or not self._offered & ~known)

    def turn(self, now: float, known: int) -> None:
        """End the round, then begin the next one or stop."""
        for neighbour in self._waiting:
            self._misses[neighbour] += 1
        expected = [sensor for sensor, misses in self._misses.items() if misses < _PATIENCE]
        if self.round and (reason := self._stop_reason(known, expected)):
            self.active, self.deadline, self.outcome = False, math.inf, (self.round, reason)
        else:
            self.deadline = now + self._protocol.round_timeout
        self.round += 1
        self._sent.append(known)
        self._waiting = {
            sensor for sensor in expected if self._progress.get(sensor, 0) < self.round
        }

    def _stop_reason(self, known: int, expected: list[int]) -> str:
        if not expected:
            return "alone"
        change = relative_change(self._sent[-1].bit_count(), (known | self._offered).bit_count())
        if not self._waiting and change < self._protocol.rmse_threshold:
            return "converged"
        return "max_rounds" if self.round >= self._protocol.max_rounds else ""
