"""Steps a swarm as fast as it can go. This is an observer's job: sensors know nothing of it."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from tqdm import tqdm

from kdgp_core.arrays import Floats
from kdgp_core.gp.filter import GridMap
from kdgp_core.gp.grid import grid_axes
from kdgp_core.reading import Reading
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.supervisor import SwarmError

_MOST_FRAMES = 40
_MOST_FRAME_CELLS = 200


class Progress(NamedTuple):
    """The part of a sensor's status that a run needs."""

    step: int
    finished_step: int
    rounds: int
    readings: int
    digest: int
    measurements: int
    bytes_sent: int
    messages_sent: int


class Swarm(Protocol):
    """A running swarm. Lists are by sensor id."""

    def play(self, step: int, readings: list[Reading]) -> None:
        """Have the sensors take the readings of `step`."""

    def wait(self, condition: Callable[[], bool]) -> bool:
        """Let the swarm run until `condition` holds, and tell whether it did in time."""

    def progress(self, sensor: int) -> Progress:
        """Return a sensor's latest progress."""

    def map(self, sensor: int) -> GridMap:
        """Return a sensor's own map of its finished step."""

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the first sensor's mean and variance at `points`."""


@dataclass
class Outcome:
    """`mean` and `variance` are shaped (sensor, y, x). Traffic and time leave out the start."""

    readings: list[Reading]
    frames: dict[int, GridMap]  # the first sensor's map, by step
    rounds: list[int]  # the most that any sensor took, by step
    seconds: float
    bytes_sent: int
    messages_sent: int
    readings_in_map: int
    mean: Floats
    variance: Floats


def drive(job: Job, swarm: Swarm, animate: bool = True) -> Outcome:
    """Play every step, let the swarm settle, and collect each sensor's map."""
    scenario, sensors = job.scenario, range(job.scenario.source.sensors)
    animate &= bool(scenario.model.time_scale) and scenario.display.grid_cells <= _MOST_FRAME_CELLS
    # Beforehand, so that no sensor waits while this observer solves its copy of the field.
    by_step = [scenario.source.readings(step) for step in range(1, job.steps + 1)]
    taken: Counter[int] = Counter()
    frames, rounds = {}, []

    def is_done(sensor: int) -> bool:
        now = swarm.progress(sensor)
        return now.measurements == taken[sensor] and now.finished_step == now.step

    def agree() -> bool:
        first = swarm.progress(0)
        same = (
            (now.step, now.digest) == (first.step, first.digest)
            for now in map(swarm.progress, sensors)
        )
        return all(same) and all(map(is_done, sensors))

    def require(condition: Callable[[], bool], failure: str) -> None:
        if not swarm.wait(condition):
            raise SwarmError(f"{failure}; try fewer sensors, less loss or a longer radio_range")

    before, started = [swarm.progress(sensor) for sensor in sensors], time.perf_counter()
    for step in _with_bar(range(1, job.steps + 1), scenario.name, "step"):
        fresh = by_step[step - 1]
        taken.update(reading.sensor for reading in fresh)
        swarm.play(step, fresh)
        require(lambda: all(map(is_done, sensors)), f"the swarm did not finish step {step}")
        rounds.append(max(swarm.progress(sensor).rounds for sensor in sensors))
        # Unpaced steps could outrun the repairs, and push unshared readings out of the window.
        catch_up = step % (scenario.protocol.history // 4) == 0 or step in (job.cut.stop, job.steps)
        if (catch_up and step not in job.cut) or step + 1 == job.cut.start:
            require(agree, f"the sensors did not come to one map after step {step}")
        if animate and (job.steps - step) % -(-job.steps // _MOST_FRAMES) == 0:
            frames[step] = swarm.map(0)
    seconds = time.perf_counter() - started
    after = [swarm.progress(sensor) for sensor in sensors]

    x, y = grid_axes(scenario.model.bounds, scenario.display.grid_cells)
    mean, variance = np.empty((2, len(sensors), len(y), len(x)))
    for sensor in _with_bar(sensors, "maps", "sensor"):
        _, _, mean[sensor], variance[sensor] = swarm.map(sensor)
    return Outcome(
        [reading for fresh in by_step for reading in fresh],
        frames,
        rounds,
        seconds,
        bytes_sent=sum(p.bytes_sent for p in after) - sum(p.bytes_sent for p in before),
        messages_sent=sum(p.messages_sent for p in after) - sum(p.messages_sent for p in before),
        readings_in_map=after[0].readings,
        mean=mean,
        variance=variance,
    )


def _with_bar(items: range, label: str, unit: str) -> Iterable[int]:
    interval = 0.1 if sys.stderr.isatty() else 5.0  # a log file needs few updates
    return tqdm(items, desc=label, unit=unit, leave=False, mininterval=interval, delay=0.2)
