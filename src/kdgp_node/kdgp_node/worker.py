"""Computes maps beside the executor's thread, so that consensus never waits for one."""

import contextlib
import threading
import time
import traceback
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor

from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

_LOG_REPEAT_SECONDS = 300.0
# Maps sent back to back overflow the transport's buffers, and a resend comes 3 s later.
_PAUSE_SECONDS = 0.005
_THREAD = ThreadPoolExecutor(1, "kdgp_maps")  # for all nodes of the process, in order of arrival


class Attempt:
    """How an attempt ended."""

    error = ""


class Worker:
    """Runs a node's jobs, and keeps their failures from ending it."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._waiting: dict[Hashable, Callable[[], object]] = {}
        self._lock = threading.Lock()
        self._running = threading.Lock()
        self.failures: dict[str, str] = {}  # by what failed, until it next succeeds

    def submit(self, key: Hashable, job: Callable[[], object]) -> None:
        """Queue `job`. It takes the place of one with the same key that has not begun."""
        with self._lock:
            if key not in self._waiting:
                _THREAD.submit(self._run, key)
            self._waiting[key] = job

    def close(self) -> None:
        """Drop the jobs that have not begun, and wait for one that has."""
        with self._lock:
            self._waiting.clear()
        with self._running:
            pass

    @contextlib.contextmanager
    def attempt(self, what: str) -> Iterator[Attempt]:
        """Log an exception of the block and note it in `failures`, and go on."""
        outcome = Attempt()
        try:
            yield outcome
        except InvalidHandle:
            pass  # the publisher went away meanwhile
        except Exception as error:
            self.failures[what] = outcome.error = f"could not compute {what}: {error!r}"
            self._logger.error(
                f"could not compute {what}; consensus goes on. Please report this:\n"
                + traceback.format_exc(),
                throttle_duration_sec=_LOG_REPEAT_SECONDS,
            )
        else:
            self.failures.pop(what, None)

    def _run(self, key: Hashable) -> None:
        with self._running:
            with self._lock:
                job = self._waiting.pop(key, None)
            if job:
                job()
        time.sleep(_PAUSE_SECONDS)
