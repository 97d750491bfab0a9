"""What deployed boards send, counted at the network interface. It needs root, ip and nft."""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import SkipTest

import numpy as np
import psutil

from kdgp_core.settings import Protocol

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))

from support.boards import Boards
from support.hardware import SerialRadio
from support.hosts import Hosts

SETTLING_SECONDS = 30
COUNTED_SECONDS = 60  # a whole number of discovery periods


def ring_with_spokes(count: int) -> list[list[int]]:
    """Return lists that give each board five neighbours, since a link runs both ways."""
    return [[(board + hop) % count for hop in (1, 2, count // 2)] for board in range(count)]


def on_the_air(neighbours: list[list[int]], multicast: bool = False, period: int = 1) -> str:
    """`period` slows the readings and the protocol alike, so that one machine can carry many."""
    count, rng = len(neighbours), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name, Hosts(count + 1) as hosts:
        hosts.build(multicast)
        folder = Path(name)
        sensors = [
            {
                "position": rng.uniform(0, 30, 2).tolist(),
                "serial_port": str(folder / f"tty{board}"),
                "neighbours": neighbours[board],
            }
            for board in range(count)
        ]
        pace = {
            "step_period": period,
            "heartbeat_period": period * Protocol.heartbeat_period,
            "round_timeout": period * Protocol.round_timeout,
        }
        boards = Boards(hosts, folder, sensors, source="serial", multicast=multicast, **pace)
        radios = [SerialRadio(folder / f"tty{board}") for board in range(count)]
        levels = rng.uniform(-80, -50, count)

        def run_for(seconds: int) -> None:
            for _ in range(seconds):
                for radio, level in zip(radios, levels, strict=True):
                    radio.line = b"%.0f\n" % rng.normal(level, 2)
                time.sleep(1)

        def megabytes() -> float:
            children = running(boards)
            return sum(psutil.Process(c.pid).memory_info().rss for c in children) / count / 1e6

        for board, radio in enumerate(radios):
            hosts.callback(radio.unplug)
            boards.switch_on(board)
        while not all(len(psutil.Process(c.pid).threads()) > 5 for c in running(boards)):
            run_for(1)
        run_for(SETTLING_SECONDS + 3 * period)
        before, memory, began = np.array(hosts.sent()[:count]), megabytes(), time.monotonic()
        run_for(COUNTED_SECONDS)
        rates = (np.array(hosts.sent()[:count]) - before) / (time.monotonic() - began)
        resident = megabytes()
        # Only now does anyone watch. Boards that had not found each other would be quiet too.
        boards.until(lambda: not any(state["silent"] for state in states(boards)))
        per_step = min(state["readings"] / state["step"] for state in states(boards))
    return (
        f"{rates[:, 0].mean():,.0f} bytes and {rates[:, 1].mean():.1f} packets per board and "
        f"second (the busiest {rates[:, 0].max():,.0f} bytes), with {per_step:.1f} readings a "
        f"step; {before[:, 0].mean() / 1e3:,.0f} kB to start; {memory:.0f} MB resident, "
        f"and {resident:.0f} MB at the end"
    )


def running(boards: Boards) -> list:
    return [child for both in boards.processes.values() for child in both]


def states(boards: Boards) -> list[dict]:
    return list(boards.states.values())


def measure() -> Iterator[tuple[str, str]]:
    everyone = [[] for _ in range(8)]
    try:
        yield "On the air: 8 boards, all neighbours", on_the_air(everyone)
        yield "The same with multicast", on_the_air(everyone, multicast=True)
        yield "30 boards of five neighbours, each 10 s", on_the_air(ring_with_spokes(30), period=10)
    except SkipTest as reason:
        yield "On the air", f"skipped: {reason}"
