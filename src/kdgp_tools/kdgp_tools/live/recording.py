"""Writes live readings as a survey."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from kdgp_core.errors import InputError


class Recording:
    """Rows of `step,sensor,x,y,value`, each handed to the system as it comes."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._step = 1
        self._in_step: set[int] = set()
        self.rows = 0
        self.sensors: set[int] = set()
        file.write("step,sensor,x,y,value\n")

    def add(self, sensor: int, measurement: Any) -> None:
        """Write one `Measurement`, unless it holds NaN or infinity."""
        x, y, value = measurement.x, measurement.y, measurement.value
        if all(map(math.isfinite, (x, y, value))):
            self._file.write(
                f"{measurement.step or self._step_of(sensor)},{sensor},{x},{y},{value}\n"
            )
            self.rows += 1
            self.sensors.add(sensor)

    def _step_of(self, sensor: int) -> int:
        """Drivers number nothing, so a new step begins when a sensor reports a second time."""
        if sensor in self._in_step:
            self._step += 1
            self._in_step.clear()
        self._in_step.add(sensor)
        return self._step


@contextlib.contextmanager
def record_to(path: Path) -> Iterator[Recording]:
    """Record into a new file. One that stays without readings is removed again."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            raise InputError(f"{path} exists and is kept; record to a new name")
        with path.open("x", buffering=1, encoding="utf-8", newline="") as file:
            recording = Recording(file)
            try:
                yield recording
            finally:
                if not recording.rows:
                    path.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
