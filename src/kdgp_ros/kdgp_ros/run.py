"""The main loop of every kdgp process."""

import contextlib
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future

from kdgp_core.errors import InputError

_SPIN_SECONDS = 1.0


def make_executor() -> Any:
    """Return the events executor, whose cost does not grow with the number of topics."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # early Jazzy releases
        return SingleThreadedExecutor()
    return EventsExecutor()


def run(make_nodes: Callable[[], Iterable[Node]]) -> int:
    """Spin the nodes until Ctrl-C or SIGTERM, destroy them, and return the exit status."""
    # rclpy's own handler ends the spin. Python's would raise, a second time during clean-up.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    nodes = []
    try:
        _init()
        with _quiet_after_shutdown():
            executor = make_executor()
            for node in make_nodes():
                nodes.append(node)
                executor.add_node(node)
            # Not spin(): in the PyPI builds, the events executor livelocks without a timeout.
            while rclpy.ok():
                executor.spin_until_future_complete(Future(), timeout_sec=_SPIN_SECONDS)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0


def _init() -> None:
    try:
        rclpy.init()
    except Exception as error:  # rclpy's argument errors share no narrower base
        cause = " ".join(str(error).split(", at ")[0].split())
        raise InputError(f"{cause}; check --ros-args and the parameter file") from None


@contextlib.contextmanager
def _quiet_after_shutdown() -> Iterator[None]:
    """A signal invalidates the context at once, so whichever call was running then fails."""
    try:
        yield
    except Exception:
        if rclpy.ok():
            raise
