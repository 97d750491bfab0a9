"""Steps a swarm as fast as it can go. This is an observer's job: sensors know nothing of it."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Location, SiteMap
from kdgp_core.kalman.filter import GridMap
from kdgp_core.model import Model
from kdgp_core.reading import Reading
from kdgp_core.settings import Display
from kdgp_survey import Survey
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.progress import with_bar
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

    def maps(self, sensor: int) -> SiteMap:
        """Return a sensor's own maps of its finished step."""

    def locations(self) -> dict[str, Location]:
        """Return where the first sensor takes the transmitters to be."""

    def predict_each(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the first sensor's means and variances at `points`, shaped (transmitter, n)."""


@dataclass
class Outcome:
    """`mean` and `variance` are shaped (sensor, y, x). Traffic and time leave out the start."""

    scans: Survey  # all that the sensors were given
    frames: dict[int, GridMap]  # the first sensor's map, by step
    rounds: list[int]  # the most that any sensor took, by step
    seconds: float
    bytes_sent: int
    messages_sent: int
    scans_in_map: int
    locations: dict[str, Location]  # these and the maps are the first sensor's
    maps: SiteMap
    mean: Floats  # of the strongest transmitter
    variance: Floats
    disagreement: float  # the largest difference between two sensors, for any transmitter


def agreement_period(history: int) -> int:
    """Return the steps after which a driven swarm must agree, before repairs come too late."""
    return history // 4


def drive(job: Job, swarm: Swarm, animate: bool = True) -> Outcome:
    """Play every step, let the swarm settle, and collect each sensor's map."""
    scenario, sensors = job.scenario, range(job.scenario.source.sensors)
    shown = frame_steps(job.steps, scenario.model, scenario.display) if animate else ()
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
    for step in with_bar(range(1, job.steps + 1), scenario.name, "step"):
        fresh = by_step[step - 1]
        taken.update(reading.sensor for reading in fresh)
        swarm.play(step, fresh)
        require(lambda: all(map(is_done, sensors)), f"the swarm did not finish step {step}")
        rounds.append(max(swarm.progress(sensor).rounds for sensor in sensors))
        # Unpaced steps could outrun the repairs, and push unshared readings out of the window.
        is_due = step % agreement_period(scenario.protocol.history) == 0
        catch_up = is_due or step in (job.cut.stop, job.steps)
        if (catch_up and step not in job.cut) or step + 1 == job.cut.start:
            require(agree, f"the sensors did not come to one map after step {step}")
        if step in shown:
            frames[step] = swarm.maps(0).strongest()
    seconds = time.perf_counter() - started
    after = [swarm.progress(sensor) for sensor in sensors]
    return Outcome(
        _as_survey([reading for fresh in by_step for reading in fresh]),
        frames,
        rounds,
        seconds,
        sum(p.bytes_sent for p in after) - sum(p.bytes_sent for p in before),
        sum(p.messages_sent for p in after) - sum(p.messages_sent for p in before),
        after[0].readings,
        swarm.locations(),
        *collect_maps(swarm, sensors),
    )


def frame_steps(steps: int, model: Model, display: Display) -> range:
    """Return the steps that an animation shows, which end with the last."""
    if not model.time_scale or display.grid_cells > _MOST_FRAME_CELLS:
        return range(0)
    return range(steps, 0, -steps // _MOST_FRAMES)[::-1]


def collect_maps(swarm: Swarm, sensors: range) -> tuple[SiteMap, Floats, Floats, float]:
    """Return the first sensor's maps, each sensor's strongest, and how far any two maps differ."""
    first = swarm.maps(0)
    mean, variance = np.empty((2, len(sensors), len(first.y), len(first.x)))
    least, most = (np.array([first.means, first.variances]) for _ in range(2))
    for sensor in with_bar(sensors, "maps", "sensor"):
        maps = swarm.maps(sensor) if sensor else first
        _, _, mean[sensor], variance[sensor] = maps.strongest()
        both = np.array([maps.means, maps.variances])
        least, most = np.minimum(least, both), np.maximum(most, both)
    if not np.isfinite(spread := float((most - least).max())):
        raise SwarmError("a sensor's map holds values that are no numbers; check the model")
    return first, mean, variance, spread


def _as_survey(readings: list[Reading]) -> Survey:
    rows = np.array([(*reading[:4], *reading.levels) for reading in readings], dtype=float)
    return Survey(rows[:, 2:4], rows[:, 4:], schedule=rows[:, :2].astype(int))
