"""Starts the processes of a plan, and makes sure that they end."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from kdgp_core.errors import InputError
from kdgp_tools.processes.process import ONE_BLAS_THREAD, Process

_GRACE_SECONDS = 5.0
_PR_SET_PDEATHSIG = 1


class SwarmError(RuntimeError):
    """The swarm failed through no fault of the input. The message is one line."""


class Supervisor:
    """A context in which the plan runs. `children` holds the processes by label.

    Destroy your own nodes within it. Fast DDS can deadlock in a process whose peers are leaving,
    and only a child that does so can be killed.
    """

    def __init__(self, plan: Iterable[Process]) -> None:
        self._plan = list(plan)
        self.children: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "Supervisor":
        self._folder = tempfile.TemporaryDirectory(prefix="kdgp-")
        try:
            for process in self._plan:
                self._start(process)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        deadline = time.monotonic() + _GRACE_SECONDS
        try:
            for child in self.children.values():
                child.terminate()
            for child in self.children.values():
                child.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            pass
        finally:
            for child in self.children.values():
                child.kill()
                child.wait()
            self._folder.cleanup()

    def check(self) -> None:
        """Raise if a process has ended, with its last words."""
        for label, child in self.children.items():
            if child.poll() is not None:
                if child.returncode == -signal.SIGKILL:
                    raise SwarmError(f"{label} was killed; if memory ran out, use fewer sensors")
                last = ["it said nothing", *self.output(label).strip().splitlines()][-1]
                if child.returncode == 2:
                    raise InputError(last.removeprefix("error: "))
                raise SwarmError(f"{label} ended with status {child.returncode}: {last}")

    def output(self, label: str) -> str:
        """Return what a process has printed."""
        return Path(self._folder.name, f"{label}.log").read_text(errors="replace")

    def _start(self, process: Process) -> None:
        folder = Path(self._folder.name)
        with (folder / f"{process.label}.log").open("wb") as log:
            self.children[process.label] = subprocess.Popen(
                process.command(process.write_parameters(folder)),
                env={"ROS_LOG_DIR": str(folder), **os.environ, **ONE_BLAS_THREAD},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C reaches us alone, and we stop them in order
                preexec_fn=_die_with_parent if _libc else None,  # noqa: PLW1509 - one system call
            )


_libc = ctypes.CDLL(None) if sys.platform == "linux" else None


def _die_with_parent() -> None:
    if _libc:
        _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
