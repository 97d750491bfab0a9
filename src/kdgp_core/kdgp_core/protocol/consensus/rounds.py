"""The consensus rounds of the current step: whom to wait for, and when to stop."""

import math

from kdgp_core.protocol.consensus.merge import relative_change
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.settings import Protocol

_MOST_MISSED = 5  # timeouts that a neighbour may miss in a row before rounds go on without it
_SINGLE_ROUND_TIMEOUTS = 3


class Rounds:
    """Round t ends when every live neighbour's round t has arrived, or at its deadline.

    Columns from later rounds wait their turn, so after round t `reached` is exactly the columns
    within t hops, and a whole round with no new column proves that there are no more. Where all
    hear each other and nobody else, a single round proves it.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self.active = False
        self.round = 0  # round 0 waits for the sensor's own reading
        self.is_single = False
        self.reached = 0
        self.deadline = math.inf  # -inf once there is nothing to wait for
        self.outcome = 0, ""  # rounds taken and reason, for the latest finished step
        self._misses: dict[int, int] = {}
        self._progress: dict[int, float] = {}
        self._waiting: set[int] = set()
        self._early: dict[int, tuple[int, int]] = {}  # by round: columns carried and offered
        self._offered = 0  # columns that neighbours say they hold
        self._sent: list[int] = []  # what had reached us as each round began

    def begin(self, now: float, wait_for_reading: bool) -> None:
        """Start on a new step."""
        if self.active:
            self.outcome = self.round, "overtaken"
        self.active, self.round, self.reached, self._offered = True, 0, 0, 0
        self.deadline = now + wait_for_reading * self._protocol.round_timeout
        self._progress, self._waiting, self._early, self._sent = {}, set(), {}, []

    def greet(self, sender: int) -> None:
        """Expect a neighbour in the rounds, unless it has been missing them."""
        self._misses.setdefault(sender, 0)

    def measured(self, column: int) -> None:
        """Note the sensor's own column."""
        self.reached |= column
        if self.active and not self.round:
            self.deadline = -math.inf

    def heard(self, packet: Packet, carried: int, known: int) -> int:
        """Note a packet of this step. Return our columns that should have reached its sender."""
        sender, theirs = packet.sender, packet.round
        if packet.stopped or (theirs and packet.known):
            progress = math.inf if packet.stopped else theirs
            self._misses[sender] = 0
            if progress > self._progress.get(sender, 0):
                self._progress[sender] = progress
            if progress >= self.round:
                self._waiting.discard(sender)
        if self.active:
            if theirs > self.round:
                columns, offered = self._early.get(theirs, (0, 0))
                self._early[theirs] = columns | carried, offered | known
            else:
                self.reached |= carried
                self._offered |= known
            self._end_if_complete()
        if packet.known and 2 <= theirs <= len(self._sent) + 1:
            return self._sent[theirs - 2] & ~known
        return 0

    def turn(self, now: float, is_closed: bool) -> int:
        """End the round, then begin the next one or stop. Return the columns reached so far."""
        if not self.round:
            self.is_single = is_closed
        timeouts = _SINGLE_ROUND_TIMEOUTS if self.is_single else 1
        for neighbour in self._waiting:
            self._misses[neighbour] += timeouts
        expected = [sensor for sensor, misses in self._misses.items() if misses < _MOST_MISSED]
        if self.round and (reason := self._stop_reason(expected)):
            self.active, self.deadline, self.outcome = False, math.inf, (self.round, reason)
        else:
            self.deadline = now + timeouts * self._protocol.round_timeout
        self.round += 1
        self._sent.append(self.reached)
        self._waiting = {
            sensor for sensor in expected if self._progress.get(sensor, 0) < self.round
        }
        carried, offered = self._early.pop(self.round, (0, 0))
        self.reached |= carried
        self._offered |= offered
        self._end_if_complete()
        return self._sent[-1]

    def _end_if_complete(self) -> None:
        underway = self.active and self.round and not self._waiting
        if underway and (self._early or not self._offered & ~self.reached):
            self.deadline = -math.inf

    def _stop_reason(self, expected: list[int]) -> str:
        if not expected:
            return "alone"
        if self.is_single:
            return "max_rounds" if self._waiting else "converged"
        before, after = self._sent[-1].bit_count(), (self.reached | self._offered).bit_count()
        if not self._waiting and relative_change(before, after) < self._protocol.rmse_threshold:
            return "converged"
        return "max_rounds" if self.round >= self._protocol.max_rounds else ""
