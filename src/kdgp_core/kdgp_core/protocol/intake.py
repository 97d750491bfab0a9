"""A sensor's own readings: which to trust, and which step each belongs to."""

import math

import numpy as np

from kdgp_core.model import Model
from kdgp_core.protocol.refusals import RefusedError
from kdgp_core.reading import Reading

_STUCK_READINGS = 10
_JUMP_WITNESSES = 3


class StuckWatch:
    """Spots a receiver that repeats one value while the field under it must have changed.

    A fixed receiver in a steady field may repeat itself for ever: its offset bounds the harm.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._first: Reading | None = None
        self._suspect_repeats = 0

    def check(self, reading: Reading) -> None:
        """Refuse a reading from a stuck receiver."""
        first, model = self._first, self._model
        if first is None or reading.value != first.value:
            self._first, self._suspect_repeats = reading, 0
            return
        ends = np.array([[first.x, first.y], [reading.x, reading.y]])
        correlation = model.covariance(ends[:1], ends[1:]).item() / model.signal_std**2
        if correlation * model.persistence ** abs(reading.step - first.step) < 0.5:
            self._suspect_repeats += 1
        if self._suspect_repeats >= _STUCK_READINGS:
            raise RefusedError("stuck")


class FarReadings:
    """Numbered readings from outside the window, kept until it is clear who is wrong."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._kept: list[tuple[Reading, int]] = []  # each with our step when it came

    def add(self, reading: Reading, our_step: int) -> bool:
        """Keep a reading. Return whether the source has moved on while our count stood still."""
        self._kept = [*self._kept[-self._window :], (reading, our_step)]
        latest = self._kept[-_JUMP_WITNESSES:]
        steps = {kept.step for kept, seen_at in latest if seen_at == our_step}
        return (
            len(steps) == _JUMP_WITNESSES
            and min(steps) > our_step
            and max(steps) - min(steps) < self._window
        )

    def take(self, near: int) -> list[Reading]:
        """Hand back the readings within a window of step `near`, and drop the rest."""
        kept, self._kept = self._kept, []
        return [reading for reading, _ in kept if abs(reading.step - near) < self._window]


class StepTimer:
    """Counts steps for readings that come without a number.

    Whoever's period ends first begins the next step. The others follow, and restart their own
    period, so a swarm keeps in step with no shared clock.
    """

    def __init__(self, period: float, quiet_until: float) -> None:
        self._period = period
        self._quiet_until = quiet_until  # time to learn the swarm's step after a start
        self.deadline = math.inf
        self.latest: Reading | None = None

    def offer(self, reading: Reading, now: float) -> None:
        """Keep a reading for the next step. The first one starts the timer."""
        self.latest = reading
        if self.deadline == math.inf:
            self.deadline = max(now, self._quiet_until)

    def restart(self, now: float) -> None:
        """Note that a step has begun."""
        if self.deadline < math.inf:
            on_time = self.deadline <= now < self.deadline + self._period / 2
            self.deadline = (self.deadline if on_time else now) + self._period
