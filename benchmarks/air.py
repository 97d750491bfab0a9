"""What deployed boards send, counted at the network interface. It needs root, ip and nft."""

import signal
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


def processor_seconds(child) -> float:
    return time.clock_gettime(~child.pid << 3 | 2)  # Linux's clock of that process


def held_to(shares: dict, seconds: float) -> None:
    """Stop each process whenever it has had more than its share of a core."""
    began = time.monotonic()
    used = {child: processor_seconds(child) for child in shares}
    while (passed := time.monotonic() - began) < seconds:
        for child, share in shares.items():
            may_run = processor_seconds(child) - used[child] < share * passed
            child.send_signal(signal.SIGCONT if may_run else signal.SIGSTOP)
        time.sleep(0.002)
    for child in shares:
        child.send_signal(signal.SIGCONT)


def on_the_air(
    neighbours: list[list[int]], multicast: bool = False, period: int = 1, starved: int = 0
) -> str:
    """`period` slows the readings and the protocol alike, so that one machine can carry many.

    The first `starved` boards are then held to a tenth of the processor time that they used.
    """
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
        used = {child: processor_seconds(child) for child in running(boards)[: 2 * starved]}
        run_for(COUNTED_SECONDS)
        rates = (np.array(hosts.sent()[:count]) - before) / (time.monotonic() - began)
        resident = megabytes()
        if starved:
            needs = {c: (processor_seconds(c) - then) / COUNTED_SECONDS for c, then in used.items()}
            sent = np.array(hosts.sent()[:count])[:, 0]
            held_to({child: need / 10 for child, need in needs.items()}, COUNTED_SECONDS)
            held = (np.array(hosts.sent()[:count])[:, 0] - sent) / COUNTED_SECONDS
            boards.until(lambda: len({(s["step"], s["digest"]) for s in states(boards)}) == 1)
            ratio = held.mean() / rates[:, 0].mean()
            return (
                f"{held.mean():,.0f} bytes per board and second, {ratio:.2f} "
                f"times the usual (the busiest {held.max():,.0f}); a board usually needs "
                f"{sum(needs.values()) / starved:.1%} of a core; all agree again afterwards"
            )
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
        for starved in 8, 1:
            what = f"The same, with {starved} held to a tenth of their processor time"
            yield what, on_the_air(everyone, starved=starved)
        yield "The same with multicast", on_the_air(everyone, multicast=True)
        yield "30 boards of five neighbours, each 10 s", on_the_air(ring_with_spokes(30), period=10)
    except SkipTest as reason:
        yield "On the air", f"skipped: {reason}"
