"""What a sensor's step costs when it learns its model and maps several transmitters."""

import itertools
import os
import time
from collections.abc import Iterator
from statistics import mean

import numpy as np

from kdgp_core import Model
from kdgp_core.estimator import Estimate, EstimatorState
from kdgp_core.estimator.state import learning_step
from kdgp_core.reading import NOT_HEARD
from kdgp_core.settings import Protocol

SENSORS, SITE, FLOOR = 40, (60.0, 30.0), -95.0
STEPS = int(os.environ.get("KDGP_BENCH_STEPS", "20000"))


class Node:
    """All that a node does with a step's readings: sum them up, learn, and draw the strongest."""

    def __init__(self, transmitters: int, moving: int) -> None:
        names = [f"router {number}" for number in range(transmitters)]
        model = Model.learning({"bounds": (0, 0, *SITE), "transmitters": names})
        self._rng = np.random.default_rng(0)
        self._routers = self._rng.uniform(0, SITE, (transmitters, 2))
        self._positions = self._rng.uniform(0, SITE, (SENSORS, 2))
        self._headings = np.zeros(moving)
        self._offsets = self._rng.normal(0, 3, (SENSORS, transmitters))
        self._previous: Estimate | None = None
        self.state = EstimatorState.empty(model, Protocol.outlier_gate)

    def step(self, draw: bool = True) -> float:
        """Take a step, and return its processor time."""
        rows, step, started = self._read(), self.state.step + 1, time.process_time()
        self.state = self.state.after(step, np.arange(SENSORS), rows)
        if learning_step(step, Protocol.history) == step:
            estimate = self._previous = self.state.estimate()
        else:
            estimate = self.state.estimate(self._previous)
        if draw:
            estimate.map()
        return time.process_time() - started

    def _read(self) -> np.ndarray:
        rng, moving = self._rng, len(self._headings)
        self._headings += rng.normal(0, 0.3, moving)
        self._positions[:moving] += np.c_[np.cos(self._headings), np.sin(self._headings)] / 2
        self._positions %= SITE
        self._offsets[:moving] = rng.normal(0, 3, self._offsets[:moving].shape)
        distance = np.linalg.norm(self._positions[:, None] - self._routers, axis=2)
        levels = -35 - 40 * np.log10(distance + 1) + self._offsets
        levels = np.round(levels + rng.normal(size=levels.shape))
        return np.hstack([self._positions, np.where(levels < FLOOR, NOT_HEARD, levels)])


def cost(transmitters: int, moving: int) -> str:
    node = Node(transmitters, moving)
    seconds = [node.step() for _ in range(256)]
    return f"{1e3 * mean(seconds):.1f} ms on average, and {1e3 * max(seconds):.0f} ms at most"


def endurance(moving: int) -> str:
    """Time a young and an old sensor in turns. Drawing leaves no trace, so most steps skip it."""
    young, old = Node(13, moving), Node(13, moving)
    for node, steps in ((young, STEPS // 10), (old, STEPS)):
        for _ in range(steps):
            node.step(draw=False)
    seconds = np.sum([(young.step(), old.step()) for _ in range(64)], axis=0)
    held = [sum(layer.nbytes for layer in one.state.statistics.cells) for one in (young, old)]
    return (
        f"{seconds[1] / seconds[0]:.2f} times the time of step {STEPS // 10:,}; "
        f"statistics of {held[1] / 1e6:.2f} MB against {held[0] / 1e6:.2f} MB"
    )


def measure() -> Iterator[tuple[str, str]]:
    for transmitters, moving in itertools.product((1, 13), (0, 8)):
        what = f"{SENSORS} sensors, {moving} moving, {transmitters} transmitter(s), learning"
        yield f"A step with its map: {what}", cost(transmitters, moving)
    for moving in (0, 8):
        yield f"Step {STEPS:,} with 13 transmitters and {moving} sensors moving", endurance(moving)
