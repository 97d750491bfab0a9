"""Decides which samples become measurements. It has no I/O and no clock."""

import math
from collections import Counter, deque
from collections.abc import Iterable

from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.settings import Driver


class Gate:
    """Lets the newest good sample through once per period, with its position, and counts the rest.

    Times are seconds on one steady clock.
    """

    def __init__(self, settings: Driver, now: float) -> None:
        self._settings = settings
        self._patience = settings.reading_period + settings.max_reading_age
        self._track: deque[tuple[float, float, float]] = deque()  # time, x, y
        self._newest: Sample | None = None
        self._due = now
        self._heard_at = now
        self._passed_at = self._dropped_at = -math.inf
        self.passed = 0
        self.drops: Counter[str] = Counter()
        self.last_drop: NoReading | None = None

    def add_position(self, x: float, y: float, now: float) -> None:
        """Note where the sensor is. A reading from a scan can be seconds old, so keep the track."""
        if math.isfinite(x) and math.isfinite(y):
            self._track.append((now, x, y))
            while self._track[0][0] < now - self._patience - self._settings.max_position_age:
                self._track.popleft()

    def admit(
        self, outcomes: Iterable[Sample | NoReading], now: float
    ) -> tuple[float, float, float] | None:
        """Take what the source gave, and return (x, y, value) if a measurement is due."""
        for outcome in outcomes:
            self._heard_at = now
            self._take(outcome, now)
        if now - self._heard_at > self._patience:
            self._heard_at = now
            silence = (
                f"the {self._settings.source} source has sent nothing for {self._patience:g} s"
            )
            self._drop(NoReading("absent", silence), now)
        if self._newest is None or now < self._due:
            return None
        sample, self._newest = self._newest, None
        # Half a period of slack lets a source of the same rate through in spite of its jitter.
        period = self._settings.reading_period
        self._due = max(self._due + period, now + period / 2)
        try:
            if now - sample.time > self._settings.max_reading_age:
                raise NoReading("stale", f"the newest reading is {now - sample.time:.1f} s old")
            x, y = self._position_at(sample.time)
        except NoReading as drop:
            self._drop(drop, now)
            return None
        self.passed += 1
        self._passed_at = now
        return x, y, sample.value

    def is_passing(self, now: float) -> bool:
        """Tell whether a measurement went out lately."""
        return now - self._passed_at <= self._patience

    def is_dropping(self, now: float) -> bool:
        """Tell whether a reading was dropped, or failed to come, lately."""
        return now - self._dropped_at <= self._patience

    def _take(self, outcome: Sample | NoReading, now: float) -> None:
        low, high = self._settings.valid_range
        if isinstance(outcome, NoReading):
            self._drop(outcome, now)
        elif low <= outcome.value <= high:
            self._newest = outcome
        else:
            message = f"the reading {outcome.value:g} is outside valid_range, {low:g} to {high:g}"
            self._drop(NoReading("not_dbm", message), now)

    def _drop(self, drop: NoReading, now: float) -> None:
        self.drops[drop.reason] += 1
        self.last_drop, self._dropped_at = drop, now

    def _position_at(self, moment: float) -> tuple[float, ...]:
        source = self._settings.position_source
        if source == "fixed":
            return self._settings.position
        if not self._track:
            raise NoReading("no_position", f"no {source} position has come; check position_topic")
        when, x, y = min(self._track, key=lambda point: abs(point[0] - moment))
        if abs(when - moment) > self._settings.max_position_age:
            message = f"the {source} position is stale, {abs(when - moment):.1f} s from the reading"
            raise NoReading("no_position", message)
        return x, y
