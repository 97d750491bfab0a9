"""Writes live readings as a survey."""

import contextlib
import csv
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

from kdgp_core.errors import InputError
from kdgp_core.reading import NOT_HEARD
from kdgp_tools.runs.tables import text_cell
from kdgp_tools.staging import staged

_COLUMNS = ["step", "sensor", "x", "y", "value"]
_TWINS_AWAITED = 64


class Recording:
    """Rows of `step,sensor,x,y,value`, each handed to the system as it comes.

    Silence is the value `silent`. A second transmitter adds the column `transmitter`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = self._open("x")
        self._step = 1
        self._in_step: set[int] = set()
        self._unpaired: dict[tuple[int, str], deque[tuple[float, ...]]] = defaultdict(
            lambda: deque(maxlen=_TWINS_AWAITED)
        )
        self.rows = self.silences = 0
        self.sensors: set[int] = set()
        self.names: dict[str, None] = {}  # in order of appearance
        self._file.write(",".join(_COLUMNS) + "\n")

    def add_measurement(self, sensor: int, message: Any) -> None:
        """Write one `Measurement`, unless it holds NaN or infinity."""
        if math.isfinite(message.value):
            self._add(sensor, "measurement", message, {"": message.value})

    def add_scan(self, sensor: int, message: Any) -> None:
        """Write a row for each transmitter that a `Scan` listened for."""
        from kdgp_ros.scans import levels_from_scan

        names = dict.fromkeys([*message.heard, *message.silent])
        found = levels_from_scan(message, list(names))
        levels = zip(names, found if isinstance(found, tuple) else [found], strict=True)
        self._add(sensor, "scan", message, {n: v for n, v in levels if not math.isnan(v)})

    def close(self) -> None:
        """Close the file, and remove it if it has no readings."""
        self._file.close()
        if not self.rows:
            self._path.unlink()

    def _add(self, sensor: int, topic: str, message: Any, levels: Mapping[str, float]) -> None:
        scan = message.step, message.x, message.y, *levels.values()
        if not math.isfinite(message.x + message.y) or self._is_twin(sensor, topic, scan):
            return
        was_narrow = len(self.names) < 2
        self.names |= dict.fromkeys(filter(None, levels))
        if len(self.names) > 1:
            levels = {
                name: level for name, level in levels.items() if name
            }  # as the estimator does
            if was_narrow:
                self._add_transmitter_column()
        if not levels:
            return
        start = [message.step or self._step_of(sensor), sensor, message.x, message.y]
        for name, level in levels.items():
            named = [text_cell(name)] if len(self.names) > 1 else []
            _write_row(self._file, [*start, "silent" if level == NOT_HEARD else level, *named])
            self.silences += level == NOT_HEARD
            self.rows += 1
        self.sensors.add(sensor)

    def _is_twin(self, sensor: int, topic: str, scan: tuple[float, ...]) -> bool:
        """A source with one transmitter sends a scan on both topics, and either may come first."""
        others = self._unpaired[sensor, "scan" if topic == "measurement" else "measurement"]
        if scan in others:
            others.remove(scan)
            return True
        self._unpaired[sensor, topic].append(scan)
        return False

    def _step_of(self, sensor: int) -> int:
        """Drivers number nothing, so a new step begins when a sensor reports a second time."""
        if sensor in self._in_step:
            self._step += 1
            self._in_step.clear()
        self._in_step.add(sensor)
        return self._step

    def _add_transmitter_column(self) -> None:
        """Rewrite the file. Its rows so far are those of the first name."""
        first = text_cell(next(iter(self.names)))
        with (
            staged(self._path.parent) as scratch,
            self._path.open(encoding="utf-8") as old,
            (scratch / self._path.name).open("w", encoding="utf-8", newline="") as new,
        ):
            for number, row in enumerate(csv.reader(old)):
                _write_row(new, [*row, first if number else "transmitter"])
        self._file.close()
        self._file = self._open("a")

    def _open(self, mode: str) -> Any:
        return self._path.open(mode, buffering=1, encoding="utf-8", newline="")


def _write_row(file: TextIO, row: list[Any]) -> None:
    csv.writer(file, lineterminator="\n").writerow(row)


@contextlib.contextmanager
def record_to(path: Path) -> Iterator[Recording]:
    """Record into a new file. One that stays without readings is removed again."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            raise InputError(f"{path} exists and is kept; record to a new name")
        with contextlib.closing(Recording(path)) as recording:
            yield recording
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
