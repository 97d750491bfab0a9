"""Decides what a sensor sends outside the rounds, and how fast."""

import math

from kdgp_core.settings import Protocol

_BURST = 8  # packets at a time
_HURRIED_SUMMARIES = 6


class Outbox:
    """Columns owed to neighbours, and the times of the next burst and the next summary."""

    def __init__(self, protocol: Protocol, now: float) -> None:
        self._protocol = protocol
        self.owed: dict[int, int] = {}  # by step
        self._last_burst = self._last_summary = -math.inf
        self._hurried = 0
        self.burst_at = math.inf
        self.summary_at = now

    def owe(self, step: int, columns: int, now: float) -> None:
        """Queue columns of a step."""
        if columns:
            self.owed[step] = self.owed.get(step, 0) | columns
            self.wake(now)

    def wake(self, now: float) -> None:
        """Plan a burst, late enough that what arrives together leaves together."""
        if self.burst_at == math.inf:
            timeout = self._protocol.round_timeout
            self.burst_at = max(now + timeout / 5, self._last_burst + timeout / 2)

    def start_burst(self, now: float) -> int:
        """Return how many packets may leave now."""
        self.burst_at, self._last_burst = math.inf, now
        return _BURST

    def hurry(self, now: float) -> None:
        """Send the next few summaries sooner, because a neighbour differs or asks."""
        self._hurried = _HURRIED_SUMMARIES
        self.summary_at = min(self.summary_at, max(now, self._last_summary + self._hurried_period))

    def sent_summary(self, now: float, unfinished: bool) -> None:
        """Plan the next summary."""
        self._last_summary = now
        self._hurried = max(self._hurried - 1, 0) if unfinished else 0
        period = self._hurried_period if self._hurried else self._protocol.heartbeat_period
        self.summary_at = now + period

    @property
    def _hurried_period(self) -> float:
        return min(2 * self._protocol.round_timeout, self._protocol.heartbeat_period)
