"""Four moving sensors over 20,000 steps with 20% loss."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from kdgp_core import Model
from kdgp_core.protocol.network import LATENCY, Network
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.reading import Reading
from kdgp_core.settings import Identity, Protocol

STEPS, EARLY, BLOCK = 20_000, 1_000, 50
MODEL = Model(length_scale=2, noise_std=0.1, basis_size=60)
RING = [(1, 3), (0, 2), (1, 3), (0, 2)]


class Swarm:
    def __init__(self) -> None:
        rng = self.rng = np.random.default_rng(0)
        self.network = Network(RING, link=lambda sent, *_: [(LATENCY, sent)] * (rng.random() > 0.2))
        for slot, listed in enumerate(RING):
            self.network.start(slot, Sensor(MODEL, Protocol(), Identity(slot, listed), now=0))
        self.step, self.lowest_eigenvalue = 0, np.inf

    def play_block(self) -> float:
        """Return the processor seconds that a step took."""
        start = time.process_time()
        for _ in range(BLOCK):
            self.step += 1
            for slot, (x, y) in enumerate(self.rng.uniform(0, 10, (4, 2)).tolist()):
                value = 4 * np.sin(x / 2) + self.rng.normal(0, 0.1)
                self.network.measure(Reading(self.step, slot, x, y, value))
            self.network.run(1.0)
            covariance = self.network.sensors[0].history.state(self.step).filters[0].covariance
        seconds = (time.process_time() - start) / BLOCK
        self.lowest_eigenvalue = min(self.lowest_eigenvalue, np.linalg.eigvalsh(covariance).min())
        return seconds

    def play_until(self, step: int) -> None:
        while self.step < step:
            self.play_block()


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure() -> Iterator[tuple[str, str]]:
    young, old = Swarm(), Swarm()
    young.play_until(EARLY)
    old.play_until(EARLY)
    before = resident_megabytes()
    old.play_until(STEPS)
    growth = resident_megabytes() - before
    # In turns, because a machine's speed drifts over minutes.
    ratio = median(old.play_block() / young.play_block() for _ in range(20))
    measured = (
        f"{ratio:.2f} times as long; memory changes by {growth:+.1f} MB; the covariance's "
        f"smallest eigenvalue is {old.lowest_eigenvalue:.0e} of the prior's"
    )
    yield f"A step after {STEPS:,} steps, against one after {EARLY:,}", measured
