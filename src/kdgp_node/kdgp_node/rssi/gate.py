"""Decides which samples are published. It has no I/O and no clock."""

import math
from collections import Counter
from collections.abc import Iterable
from statistics import fmean

from kdgp_core.reading import NOT_HEARD, NOT_LISTENED, Levels
from kdgp_node.rssi.sample import NoReading, Outcome, Sample
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.silence import Silence
from kdgp_node.rssi.track import Track


class Gate:
    """Once per period, lets each transmitter's newest good sample through, with the position.

    It counts what it drops. Times are seconds on one steady clock.
    """

    def __init__(self, settings: Driver, now: float) -> None:
        self._settings = settings
        self._patience = settings.reading_period + settings.max_reading_age
        self._silence = Silence(settings)
        self._newest: dict[int, Sample] = {}
        self._due = now
        self._heard_at = now
        self._passed_at = self._dropped_at = -math.inf
        self.track = Track(settings)
        self.passed = 0
        self.drops: Counter[str] = Counter()
        self.last_drop: NoReading | None = None

    def admit(self, outcomes: Iterable[Outcome], now: float) -> tuple[float, float, Levels] | None:
        """Take what the source gave, and return (x, y, levels) if a look is due."""
        for outcome in outcomes:
            self._heard_at = now
            self._take(outcome, now)
        if now - self._heard_at > self._patience:
            self._heard_at = now
            quiet = f"the {self._settings.source} source has sent nothing for {self._patience:g} s"
            self._drop(NoReading("absent", quiet), now)
        if not self._newest or now < self._due:
            return None
        # Half a period of slack lets a source of the same rate through in spite of its jitter.
        period = self._settings.reading_period
        self._due = max(self._due + period, now + period / 2)
        try:
            look = self._look(now)
            heard = [sample for sample in look.values() if sample.value != NOT_HEARD]
            x, y = self.track.at(fmean(sample.time for sample in heard or look.values()))
        except NoReading as drop:
            self._drop(drop, now)
            return None
        self.passed += 1
        self._passed_at = now
        places = range(len(self._settings.names))
        levels = tuple(look[place].value if place in look else NOT_LISTENED for place in places)
        return x, y, levels if len(levels) > 1 else levels[0]

    def is_passing(self, now: float) -> bool:
        """Tell whether a look went out lately."""
        return now - self._passed_at <= self._patience

    def is_dropping(self, now: float) -> bool:
        """Tell whether a reading was dropped, or failed to come, lately."""
        return now - self._dropped_at <= self._patience

    def _take(self, outcome: Outcome, now: float) -> None:
        low, high = self._settings.valid_range
        if isinstance(outcome, NoReading):
            self._drop(outcome, now)
            if outcome.reason == "device" and self._settings.source == "serial":
                self._silence = Silence(self._settings)  # it was deaf meanwhile
        elif outcome.value == NOT_HEARD:
            held = self._newest.get(outcome.transmitter, outcome)
            if held.value == NOT_HEARD:  # a miss does not undo what this period heard
                self._newest[outcome.transmitter] = outcome
        elif low <= outcome.value <= high:
            self._newest[outcome.transmitter] = outcome
        else:
            self._silence.hear(outcome.transmitter, outcome.time)  # badly, but it is there
            message = f"the reading {outcome.value:g} is outside valid_range, {low:g} to {high:g}"
            self._drop(NoReading("not_dbm", message), now)

    def _look(self, now: float) -> dict[int, Sample]:
        """Return the period's fresh levels and silences, or raise `NoReading` if it has none."""
        samples, self._newest = self._newest, {}
        look = {}
        for place, sample in samples.items():
            if sample.value != NOT_HEARD:
                self._silence.hear(place, sample.time)
            elif not (self._silence.miss(place, sample.time) and self._settings.report_silence):
                continue
            look[place] = sample
        if not look:
            raise NoReading("absent", "the radio works, but does not hear any transmitter")
        ages = {place: now - sample.time for place, sample in look.items()}
        if min(ages.values()) > self._settings.max_reading_age:
            raise NoReading("stale", f"the newest reading is {min(ages.values()):.1f} s old")
        return {
            place: look[place] for place in look if ages[place] <= self._settings.max_reading_age
        }

    def _drop(self, drop: NoReading, now: float) -> None:
        self.drops[drop.reason] += 1
        self.last_drop, self._dropped_at = drop, now
