"""A sensor's own readings: which to trust, and which step each belongs to."""

import math

from kdgp_core.limits import MAX_STEP
from kdgp_core.model import Model
from kdgp_core.protocol.history import History
from kdgp_core.protocol.refusals import RefusedError
from kdgp_core.protocol.stuck import StuckWatch
from kdgp_core.reading import Reading
from kdgp_core.settings import Protocol

_JUMP_WITNESSES = 3


class Intake:
    """Checks one sensor's readings, and holds those whose step has not come."""

    def __init__(self, model: Model, protocol: Protocol, quiet_until: float) -> None:
        self.timer = StepTimer(model.step_period, quiet_until)
        self._stuck = StuckWatch(model) if protocol.outlier_gate else None
        self._far = FarReadings(protocol.history)
        self._last_step = 0
        self._pause = _JUMP_WITNESSES * model.step_period
        self.stepped_at = -math.inf

    def admit(self, reading: Reading, history: History, now: float) -> list[Reading]:
        """Return the readings to file now, or refuse this one. Step 0 means unnumbered."""
        step = reading.step
        if self._stuck:
            self._stuck.check(reading if step else reading._replace(step=history.step))
        if not step:
            self.timer.offer(reading, now)
            return []
        if step > MAX_STEP:
            raise RefusedError("step")
        if not history.folded_step < step <= history.step + history.protocol.history:
            moved_on = self._far.add(reading, history.step)
            # A fast source fits all its witnesses into one step of a swarm that is running.
            if not moved_on or now < self.stepped_at + self._pause:
                raise RefusedError("step")
            return self.release(near=step)
        if step <= self._last_step and history.columns(step).known >> reading.sensor & 1:
            raise RefusedError("repeated_step")
        self._last_step = step
        return [reading]

    def release(self, near: int) -> list[Reading]:
        """Return the held readings that fit, now that the sensor jumps to step `near`."""
        readings = self._far.take(near)
        self._last_step = readings[-1].step if readings else 0
        return readings

    def expects_reading(self, step: int) -> bool:
        """Tell whether a numbered reading for `step` is likely to be on its way."""
        return self.timer.deadline == math.inf and step - self._last_step <= 2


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
