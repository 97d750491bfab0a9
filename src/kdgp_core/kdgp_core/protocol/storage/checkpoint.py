"""Keeps a sensor's history in a file, across restarts and power cuts."""

import contextlib
import glob
import math
import os
from collections.abc import Iterator
from pathlib import Path

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.storage import edits, snapshot
from kdgp_core.settings import Protocol, Storage

_MAGIC = b"kdgp checkpoint\n"
_SPARE_STEPS = 2  # so that the periodic save normally comes before the reserve runs out
USUAL_PERIOD = 30.0  # seconds
_BYTES_A_SECOND = 90e6 / 86400  # spares a board's memory card
_BYTES_OF_A_SAVE = 16384  # besides the file: its last block, the folder and the journal


class Checkpoint:
    """One sensor's checkpoint file. Trouble with it is reported in `problem`, and stops nothing.

    Each save reserves the steps of the next `period` seconds. Save again before reporting past
    them, and after a crash the sensor knows in which steps it may have reported. Unless it is
    given, the period follows the size of the file.
    """

    def __init__(self, path: str, sensor: int, period: float = Storage.checkpoint_period) -> None:
        self.path = user_path(path)
        self.problem = ""
        self._sensor = sensor
        self._given_period, self.period = period, period or USUAL_PERIOD
        self._is_ours = False
        self.reserved = self._reserved_before = 0
        if os.access(self.path, os.F_OK) and not self.path.is_file():
            raise InputError(f"checkpoint_file {path} is not a regular file; name a file to use")

    def load(self, model: Model, protocol: Protocol) -> History | None:
        """Return the stored history, carried over to these settings if the site has been edited.

        A file is moved aside if it cannot be used, or holds what the edit leaves no room for. What
        was moved aside comes back when the edit is undone.
        """
        history, problem = None, ""
        try:
            history = self._read(self.path, model, protocol)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            problem = self._set_aside(f"cannot be read ({error.strerror})")
        except snapshot.SnapshotError as error:
            problem = self._set_aside(str(error))
        self._is_ours = history is not None
        if not (history and snapshot.has_settings(history, model, protocol)):
            history, notice = self._after_edit(history, model, protocol)
            problem = self.problem or notice or problem
        if history:
            self.reserved = self._reserved_before = history.reserved
        self.problem = problem
        return history

    def save(self, history: History, stopping: bool = False) -> None:
        """Replace the file in one step, so that it is always either the old state or the new."""
        if not self._given_period:
            size = len(snapshot.dump(history, self._sensor)) + _BYTES_OF_A_SAVE
            self.period = max(USUAL_PERIOD, size / _BYTES_A_SECOND)
        ahead = math.ceil(self.period / history.model.step_period) + _SPARE_STEPS
        self.reserved = max(history.step + (0 if stopping else ahead), self._reserved_before)
        if not self._is_ours and os.path.lexists(self.path):
            self.problem = (
                f"{self.path} is not this sensor's, so no checkpoints are written; "
                "move it, or give each sensor its own checkpoint_file"
            )
            return
        partial = self.path.with_name(self.path.name + ".partial")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(_MAGIC + snapshot.dump(history, self._sensor, self.reserved))
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.path)
            self._is_ours = True
            _sync_folder(self.path.parent)
            self.problem = ""
        except OSError as error:
            self.problem = (
                f"cannot write {self.path}: {error.strerror}; the map goes on, but to keep it "
                f"across restarts, see that {self.path.parent} can be written and has room"
            )
            self.period = self._given_period or USUAL_PERIOD  # try again soon
            with contextlib.suppress(OSError):
                partial.unlink()

    def _read(self, path: Path, model: Model, protocol: Protocol) -> History:
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise snapshot.SnapshotError("is not a kdgp checkpoint")
            return snapshot.read(file.read(), model, protocol, self._sensor)

    def _after_edit(
        self, stored: History | None, model: Model, protocol: Protocol
    ) -> tuple[History | None, str]:
        """Return the history to go on with, and what the user should know of it."""
        self.problem, history = "", stored and edits.converted(stored, model, protocol)
        lost = edits.losses(stored.model, model) if stored else []
        reopened = None
        for path, earlier in self._earlier(model, protocol):
            holds_more = not stored or earlier.readings >= stored.readings
            if holds_more and snapshot.has_settings(earlier, model, protocol):
                history, reopened = earlier, path
                lost = ["what was read since"] * bool(stored and stored.step != earlier.step)
                break
            if history:
                history = edits.with_returned(history, earlier) or history
        if not (history and (lost or reopened)):
            return history, ""
        why = f"has other settings, and the map loses {', '.join(lost)}"
        notice = self._set_aside(why, "so undo the edit to get that back") if lost else ""
        self._reserved_before = history.reserved
        self.save(history, stopping=True)
        if reopened and not self.problem:
            reopened.unlink()  # it is the checkpoint again
        return history, notice

    def _earlier(self, model: Model, protocol: Protocol) -> Iterator[tuple[Path, History]]:
        """Yield the files that were moved aside and can be read, the latest first."""
        for _, path in sorted(self._aside().items(), reverse=True):
            with contextlib.suppress(OSError, snapshot.SnapshotError):
                yield path, self._read(path, model, protocol)

    def _aside(self) -> dict[int, Path]:
        paths = self.path.parent.glob(f"{glob.escape(self.path.name)}.aside-*")
        numbers = {path.name.rpartition("-")[2]: path for path in paths}
        return {int(number): path for number, path in numbers.items() if number.isdecimal()}

    def _set_aside(self, why: str, then: str = "and the map starts anew") -> str:
        """Move the file, and return what to say."""
        aside = self.path.with_name(f"{self.path.name}.aside-{max(self._aside(), default=0) + 1}")
        self._is_ours = False
        try:
            self.path.rename(aside)
        except OSError as error:
            return (
                f"{self.path} {why} and cannot be moved ({error.strerror}); "
                "no checkpoints are written until you move it"
            )
        return f"{self.path} {why}; it is kept as {aside.name}, {then}"


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
