"""Decides which samples are published. It has no I/O and no clock."""

import math
from collections import Counter, deque
from collections.abc import Iterable
from statistics import mean

from kdgp_core.reading import NOT_HEARD, NOT_LISTENED, Levels
from kdgp_node.rssi.position_history import PositionHistory
from kdgp_node.rssi.sample import NoReading, Sample, SampleOrDrop
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.silence import Silence

_ONE_PLACE = 0.5  # metres within which levels share a reading
_READINGS_TIMED = 10


class Gate:
    """Once per period, lets each transmitter's newest good sample through, with the position.

    A reading has one position. So where a robot has moved during a scan, the levels that it
    heard elsewhere wait for the next periods. The gate counts what it drops. Times are seconds
    on one steady clock.
    """

    def __init__(self, settings: Driver, now: float) -> None:
        self._settings = settings
        self._silence = Silence(settings)
        self._newest: dict[int, Sample] = {}  # of this period
        self._waiting: dict[int, Sample] = {}  # in the order of their turns
        self._delay = 0.0
        self._due = self._heard_at = now
        self._passed_at: deque[float] = deque(maxlen=_READINGS_TIMED)
        self._dropped_at: dict[str, float] = {}
        self.track = PositionHistory(settings)
        self.passed = 0
        self.drops: Counter[str] = Counter()
        self.last_drops: dict[str, NoReading] = {}  # by reason

    def admit(
        self, outcomes: Iterable[SampleOrDrop], now: float, delay: float = 0.0
    ) -> tuple[float, float, Levels] | None:
        """Take what the source gave, and return (x, y, levels) if a reading is due.

        `delay` is how long the source takes by its nature, which makes nothing stale.
        """
        self._delay = delay
        for outcome in outcomes:
            self._heard_at = now
            self._take(outcome, now)
        if now - self._heard_at > self._timeout:
            self._heard_at = now
            quiet = f"the {self._settings.source} source has sent nothing for {self._timeout:.3g} s"
            self._drop(NoReading("absent", quiet), now)
        if not (self._newest or self._waiting) or now < self._due:
            return None
        # Half a period of slack lets a source of the same rate through in spite of its jitter.
        period = self._settings.reading_period
        self._due = max(self._due + period, now + period / 2)
        try:
            self._queue(now)
            x, y, values = self._next_reading()
        except NoReading as drop:
            self._drop(drop, now)
            return None
        self.passed += 1
        self._passed_at.append(now)
        levels = tuple(values.get(each, NOT_LISTENED) for each in range(len(self._settings.names)))
        return x, y, levels if len(levels) > 1 else levels[0]

    def is_passing(self, now: float) -> bool:
        """Tell whether a reading went out lately."""
        return bool(self._passed_at) and now - self._passed_at[-1] <= self._timeout

    def recent_drop(self, now: float) -> NoReading | None:
        """Return why a reading was dropped, or failed to come, lately. A fault comes first."""
        recent = [
            (reason == "device", when, reason)
            for reason, when in self._dropped_at.items()
            if now - when <= self._timeout
        ]
        return self.last_drops[max(recent)[-1]] if recent else None

    @property
    def period(self) -> float | None:
        """The mean seconds between the latest readings, once there have been a few."""
        times = self._passed_at
        return (times[-1] - times[0]) / (len(times) - 1) if len(times) > 2 else None

    @property
    def _timeout(self) -> float:
        return self._settings.reading_period + self._settings.max_reading_age + self._delay

    def _take(self, outcome: SampleOrDrop, now: float) -> None:
        low, high = self._settings.valid_range
        if isinstance(outcome, NoReading):
            self._drop(outcome, now)
            if outcome.reason == "device" and self._settings.source == "serial":
                self._silence = Silence(self._settings)  # it was deaf meanwhile
        elif outcome.value == NOT_HEARD:
            _hold(outcome, self._newest)
        elif low <= outcome.value <= high:
            self._newest[outcome.transmitter] = outcome
        else:
            self._silence.hear(outcome.transmitter, outcome.time)  # badly, but it is there
            message = f"the reading {outcome.value:g} is outside valid_range, {low:g} to {high:g}"
            self._drop(NoReading("not_dbm", message), now)

    def _queue(self, now: float) -> None:
        """Add the period's levels and silences to those waiting. Raise if none is fresh."""
        samples, self._newest = self._newest, {}
        for sample in sorted(samples.values(), key=lambda sample: sample.time):
            place = sample.transmitter
            if sample.value != NOT_HEARD:
                self._silence.hear(place, sample.time)
                self._waiting[place] = sample
            elif self._silence.miss(place, sample.time) and self._settings.report_silence:
                _hold(sample, self._waiting)
        if not self._waiting:
            raise NoReading("absent", "the radio works, but does not hear any transmitter")
        age = now - max(sample.time for sample in self._waiting.values())
        oldest = now - self._settings.max_reading_age - self._delay
        self._waiting = {p: each for p, each in self._waiting.items() if each.time >= oldest}
        if not self._waiting:
            raise NoReading("stale", f"the newest reading is {age:.1f} s old")

    def _next_reading(self) -> tuple[float, float, dict[int, float]]:
        """Take the sample whose turn it is, with the others from the same place."""
        positions = {}
        for place, sample in list(self._waiting.items()):
            try:
                positions[place] = self.track.at(sample.time)
            except NoReading:
                del self._waiting[place]
                if not self._waiting:
                    raise
        first = next(iter(positions.values()))
        near = {p: xy for p, xy in positions.items() if math.dist(xy, first) <= _ONE_PLACE}
        x, y = (float(mean(axis)) for axis in zip(*near.values(), strict=True))  # exact if fixed
        return x, y, {place: self._waiting.pop(place).value for place in near}

    def _drop(self, drop: NoReading, now: float) -> None:
        self.drops[drop.reason] += 1
        self.last_drops[drop.reason], self._dropped_at[drop.reason] = drop, now


def _hold(miss: Sample, samples: dict[int, Sample]) -> None:
    """Keep a miss, unless it would undo a level that has not gone out yet."""
    if samples.get(miss.transmitter, miss).value == NOT_HEARD:
        samples[miss.transmitter] = miss
