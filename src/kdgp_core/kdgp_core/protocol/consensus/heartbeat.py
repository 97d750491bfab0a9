"""When a sensor's summaries leave."""

import math

from kdgp_core.protocol.consensus.neighbours import SILENT_HEARTBEATS
from kdgp_core.settings import Protocol

_HURRIED_SUMMARIES = 6
_STALE = 0.5  # periods; steps begin a little apart, so the first step behind does not count
_CALM = 10  # periods in which a queue can drain
_GRACE = 1.5  # periods that a summary waits for the next step's reading to ride on


class Heartbeat:
    """A summary rides on a reading where it can, and leaves by itself where it must."""

    def __init__(self, protocol: Protocol, step_period: float) -> None:
        self.due = -math.inf
        self._period = protocol.heartbeat_period
        self._hurried_period = min(2 * protocol.round_timeout, self._period)
        self._step_period = step_period
        self._hurried = 0
        self._sent_at = self._stepped_at = self._calm_until = -math.inf
        self._intervals = 0.0, 0.0  # between the latest steps

    @property
    def timeout(self) -> float:
        """How long a neighbour may say nothing before it counts as silent."""
        return SILENT_HEARTBEATS * max(self._period, self._pace)

    def stepped(self, now: float) -> None:
        """Note that a step has begun."""
        if self._stepped_at > -math.inf:
            self._intervals = self._intervals[1], now - self._stepped_at
        self._stepped_at = now

    def is_stale(self, steps_behind: int) -> bool:
        """Tell whether a summary that is so many steps old has been waiting in a queue."""
        return (steps_behind - 1) * self._pace >= _STALE * self._period

    def back_off(self, now: float) -> None:
        """Hurry no summary for a while, as messages are queueing up."""
        self._hurried, self._calm_until = 0, now + _CALM * self._period

    def hurry(self, now: float) -> None:
        """Send the next few summaries sooner, because a neighbour differs or asks."""
        if now < self._calm_until:
            return
        self._hurried = _HURRIED_SUMMARIES
        self.due = min(self.due, max(now, self._sent_at + self._hurried_period))

    def may_ride(self, now: float) -> bool:
        """Tell whether the next summary is near enough to leave with a reading."""
        return now >= self._sent_at + self._period / 2

    def wait_for_step(self, now: float) -> bool:
        """Put a summary off if steps come steadily, and the next is not overdue."""
        if self._hurried or now >= self._sent_at + _GRACE * self._pace:
            return False
        self.due = now + self._period
        return True

    def sent(self, now: float, *, rode: bool, differs: bool, asks: bool) -> None:
        """Plan the next summary. Chunks of state only come while we keep asking."""
        self._hurried = max(self._hurried - 1, 0) if differs or asks else 0
        calm_period = self._period * (_GRACE if rode else 1)
        self._sent_at = now
        self.due = now + (self._hurried_period if self._hurried or asks else calm_period)

    @property
    def _pace(self) -> float:
        return min(*self._intervals, self._step_period)
