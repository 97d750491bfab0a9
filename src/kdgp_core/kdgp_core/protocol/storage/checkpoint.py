"""Keeps a sensor's history in a file, across restarts and power cuts."""

import contextlib
import itertools
import math
import os
from pathlib import Path

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.storage import snapshot
from kdgp_core.settings import Protocol, Storage

_MAGIC = b"kdgp checkpoint\n"
_SPARE_STEPS = 2  # so that the periodic save normally comes before the reserve runs out


class Checkpoint:
    """One sensor's checkpoint file. Trouble with it is reported in `problem`, and stops nothing.

    Each save reserves the steps of the next `period` seconds. Save again before reporting past
    them, and after a crash the sensor knows in which steps it may have reported.
    """

    def __init__(self, path: str, sensor: int, period: float = Storage.checkpoint_period) -> None:
        self.path = user_path(path)
        self.problem = ""
        self._sensor = sensor
        self._period = period
        self._is_ours = False
        self.reserved = self._reserved_before = 0
        if os.access(self.path, os.F_OK) and not self.path.is_file():
            raise InputError(f"checkpoint_file {path} is not a regular file; name a file to use")

    def load(self, model: Model, protocol: Protocol) -> History | None:
        """Return the stored history. A file that cannot be used is moved aside."""
        try:
            with self.path.open("rb") as file:
                if file.read(len(_MAGIC)) != _MAGIC:
                    raise snapshot.SnapshotError("is not a kdgp checkpoint")
                data = file.read(snapshot.most_bytes(model, protocol))
            history = snapshot.load(data, model, protocol, self._sensor)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            self._set_aside(f"cannot be read ({error.strerror})")
        except snapshot.SnapshotError as error:
            self._set_aside(str(error))
        else:
            self._is_ours = True
            self.reserved = self._reserved_before = history.reserved
            return history
        return None

    def save(self, history: History, stopping: bool = False) -> None:
        """Replace the file in one step, so that it is always either the old state or the new."""
        ahead = math.ceil(self._period / history.model.step_period) + _SPARE_STEPS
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
                f"cannot write {self.path}: {error.strerror}; the map goes on, but free some "
                "space or change checkpoint_file to keep it across restarts"
            )
            with contextlib.suppress(OSError):
                partial.unlink()

    def _set_aside(self, why: str) -> None:
        names = (self.path.with_name(f"{self.path.name}.aside-{n}") for n in itertools.count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        try:
            self.path.rename(aside)
            self.problem = f"{self.path} {why}; it is kept as {aside.name}, and the map starts anew"
        except OSError as error:
            self.problem = (
                f"{self.path} {why} and cannot be moved ({error.strerror}); "
                "no checkpoints are written until you move it"
            )


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
