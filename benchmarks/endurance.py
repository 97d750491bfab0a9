"""Four moving sensors over 20,000 steps with 20% loss."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kdgp_core import Model
from kdgp_core.network import LATENCY, Network
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.reading import Reading
from kdgp_core.settings import Identity, Protocol

STEPS, BLOCK = 20_000, 2_000
RING = [(1, 3), (0, 2), (1, 3), (0, 2)]


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure() -> Iterator[tuple[str, str]]:
    model, rng = Model(length_scale=2, noise_std=0.1, basis_size=60), np.random.default_rng(0)
    network = Network(RING, link=lambda packet, *_: [(LATENCY, packet)] * (rng.random() > 0.2))
    for slot, listed in enumerate(RING):
        network.start(slot, Sensor(model, Protocol(), Identity(slot, listed), now=0))
    blocks, lowest = [], np.inf
    for first in range(1, STEPS, BLOCK):
        start = time.process_time()
        for step in range(first, first + BLOCK):
            for slot, (x, y) in enumerate(rng.uniform(0, 10, (4, 2)).tolist()):
                network.measure(Reading(step, slot, x, y, 4 * np.sin(x / 2) + rng.normal(0, 0.1)))
            network.run(1.0)
            gp = network.sensors[0].estimate()
        blocks.append((1e3 * (time.process_time() - start) / BLOCK, resident_megabytes()))
        lowest = min(lowest, np.linalg.eigvalsh(gp.belief.covariance).min())
    (first_ms, first_mb), (last_ms, last_mb) = blocks[0], blocks[-1]
    measured = (
        f"{first_ms:.2f} and {last_ms:.2f} ms a step; memory changes by {last_mb - first_mb:+.1f} "
        f"MB; the covariance's smallest eigenvalue is {lowest:.0e} of the prior's"
    )
    yield f"The first and the last {BLOCK:,} of {STEPS:,} steps", measured
