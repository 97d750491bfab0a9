"""A sensor's own readings: which to trust, and which step each belongs to."""

from kdgp_core.limits import MAX_STEP
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.steps import StepTimer
from kdgp_core.protocol.wire.refusals import RefusedError
from kdgp_core.reading import Reading
from kdgp_core.statistics.stuck import StuckDetector

_JUMP_WITNESSES = 3


class Intake:
    """Checks one sensor's readings, and holds those whose step has not come."""

    def __init__(self, history: History, timer: StepTimer) -> None:
        self._timer = timer
        self._stuck = StuckDetector(history.model) if history.protocol.outlier_gate else None
        self._far = FarReadings(history.protocol.history)
        self._last_step = history.step
        self._pause = _JUMP_WITNESSES * history.model.step_period

    def admit(self, reading: Reading, history: History, now: float) -> list[Reading]:
        """Return the readings to file now, or refuse this one. Step 0 means unnumbered."""
        step = reading.step
        if self._stuck and self._stuck.is_stuck(reading._replace(step=step or history.step)):
            raise RefusedError("stuck")
        if not step:
            self._timer.offer(reading, now)
            return []
        if step > MAX_STEP:
            raise RefusedError("step")
        if not history.compacted_step < step <= history.step + history.protocol.history:
            moved_on = self._far.add(reading, history.step)
            # A fast source fits all its witnesses into one step of a swarm that is running.
            if not moved_on or now < self._timer.stepped_at + self._pause:
                raise RefusedError("step")
            return self.release(near=step)
        if step <= self._last_step and history.columns(step).known >> reading.sensor & 1:
            raise RefusedError("repeated_step")
        self._last_step = step
        return [*(held for held in self._far.take(near=step) if held.step < step), reading]

    def release(self, near: int) -> list[Reading]:
        """Return the held readings that fit, now that the sensor jumps to step `near`."""
        readings = self._far.take(near)
        self._last_step = readings[-1].step if readings else 0
        return readings

    def expects_reading(self, step: int) -> bool:
        """Tell whether a numbered reading for `step` is likely to be on its way."""
        return not self._timer.is_running and step - self._last_step <= 2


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
