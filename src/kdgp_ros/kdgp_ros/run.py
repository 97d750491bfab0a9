"""The main loop of every kdgp process."""

import gc
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from kdgp_core.errors import InputError
from kdgp_ros.addresses import AddressWatch
from kdgp_ros.middleware import use_board_profile

_SPIN_SECONDS = 0.25
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


def make_executor() -> Any:
    """Return the events executor, whose cost does not grow with the number of topics.

    Spin it only with a timeout: in the PyPI builds it livelocks without one.
    """
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # early Jazzy releases
        return SingleThreadedExecutor()
    return EventsExecutor()


def run(make_nodes: Callable[[], Iterable[Node]], profile: str = "") -> int:
    """Spin the nodes until Ctrl-C or SIGTERM, destroy them, and return the exit status.

    `profile` names the process's Fast DDS profile on a deployed board.
    """
    # Only note a signal. rclpy's handler would pull the context from under a running callback.
    signals: list[int] = []
    spin = Future()

    def note(received: int, _: object) -> None:
        signals.append(received)
        # A spin outlasts its timeout while messages queue up. The future's lock may be held here.
        threading.Thread(target=spin.set_result, args=(None,)).start()

    for number in _STOP_SIGNALS:
        signal.signal(number, note)
    nodes = []
    watch, address = AddressWatch(), ""
    try:
        use_board_profile(profile)
        _init()
        executor = make_executor()
        for node in make_nodes():
            nodes.append(node)
            executor.add_node(node)
            if signals:
                break
        gc.freeze()  # what exists now stays, so the collector need not walk it again
        while not signals and rclpy.ok() and not (address := watch.new_address()):
            executor.spin_until_future_complete(spin := Future(), timeout_sec=_SPIN_SECONDS)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
        if address and not signals:
            print(f"this host now has the address {address}; restarting to use it", file=sys.stderr)
            watch.restart()
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)  # Ctrl-C often arrives twice
    return 0


def _init() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's argument errors share no narrower base
        cause = " ".join(str(error).split(", at ")[0].split())
        raise InputError(f"{cause}; check --ros-args and the parameter file") from None
