"""Hands a survey's readings out to sensors, step by step."""

import math
from collections.abc import Sequence

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.estimator.state import LEARNING_PERIOD
from kdgp_core.geometry.places import is_walk, label_distinct
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.reading import Reading
from kdgp_survey import Survey

MAX_AUTOMATIC_WALKERS = 16
LONGEST_GAP = 4096  # steps; no sensor's window is longer


class Replay:
    """A source that gives every scan of `survey` exactly once.

    With `sensors` 0, a recording keeps its sensors and steps, each position of a fixed survey is
    a sensor, and a walk is cut into stretches. Any other number shares the readings out.
    `names` orders the transmitters as a model does.
    """

    def __init__(self, survey: Survey, sensors: int = 0, names: Sequence[str] = ()) -> None:
        self.survey = survey = survey.select(names)
        steps, owners, self.description = _assign(survey, sensors)
        self.sensors = int(owners.max()) + 1
        self.steps: int | None = int(steps.max())
        self.longest_gap = int(np.diff(np.unique(steps), prepend=0).max())
        self._stride = int(steps.max()) + 1
        keys = owners * self._stride + steps
        self._rows = np.argsort(keys)  # by sensor, then by step
        self._keys = keys[self._rows]
        self._firsts = np.searchsorted(self._keys, np.arange(self.sensors) * self._stride)
        self.moving = bool((survey.positions != self.positions(0)[owners]).any())

    def positions(self, step: int) -> Floats:
        """Return where each sensor last read, or will first read, shaped (sensors, 2)."""
        latest, _ = self._latest(step)
        return self.survey.positions[self._rows[latest]]

    def readings(self, step: int) -> list[Reading]:
        """Return the step's readings. A sensor whose scans have run out has none."""
        latest, current = self._latest(step)
        rows = self._rows[latest[current]]
        return [
            Reading(step, sensor, x, y, tuple(levels) if len(levels) > 1 else levels[0])
            for sensor, (x, y), levels in zip(
                np.flatnonzero(current).tolist(),
                self.survey.positions[rows].tolist(),
                self.survey.levels[rows].tolist(),
                strict=True,
            )
        ]

    def truth(self, step: int, x: Floats, y: Floats) -> Floats | None:
        """Return None: nobody knows the field between a survey's positions."""
        return None

    def _latest(self, step: int) -> tuple[Ints, np.ndarray]:
        """Return each sensor's latest slot in `_rows`, and whether it belongs to `step`."""
        starts = np.arange(self.sensors) * self._stride
        wanted = starts + min(step, self._stride - 1)
        latest = np.maximum(np.searchsorted(self._keys, wanted, side="right") - 1, self._firsts)
        return latest, self._keys[latest] - starts == step


def _shortened(steps: Ints) -> Ints:
    """Skip most of a late start, and of a gap that no sensor would follow.

    Whole learning periods go, so that the map of a steady field stays the very same.
    """
    distinct, rows = np.unique(steps, return_inverse=True)
    gaps = np.diff(distinct, prepend=0)
    excess = gaps - np.where(np.arange(len(gaps)), LONGEST_GAP, 2 * LEARNING_PERIOD)
    return np.cumsum(gaps + np.minimum(-excess // LEARNING_PERIOD, 0) * LEARNING_PERIOD)[rows]


def _assign(survey: Survey, sensors: int) -> tuple[Ints, Ints, str]:
    """Return each reading's step and sensor, and the arrangement in words."""
    if not 0 <= sensors <= MAX_SENSORS:
        raise InputError(f"sensors is {sensors}; give 1 to {MAX_SENSORS}, or 0 to choose")
    labels = label_distinct(survey.positions)
    if survey.schedule is not None:
        steps, owners = survey.schedule.T
        recorded = int(owners.max()) + 1
        if sensors in (0, recorded) and recorded <= MAX_SENSORS:
            return _shortened(steps), owners, f"{recorded} sensors as recorded"
        order = np.lexsort((steps, owners))
    else:
        order = np.arange(len(labels))

    # A part is what one sensor must read whole: all the scans that share an offset.
    if is_walk(labels):
        parts = np.empty_like(labels)
        parts[order] = np.cumsum(np.diff(labels[order], prepend=-1) != 0) - 1
        count = int(parts.max()) + 1
        sensors = sensors or min(math.isqrt(count), MAX_AUTOMATIC_WALKERS)
    else:
        parts, count = labels, int(labels.max()) + 1
        sensors = sensors or (count if count <= MAX_SENSORS else MAX_AUTOMATIC_WALKERS)
    if sensors > count:
        raise InputError(
            f"the survey has {count} position(s), too few for {sensors} sensors; "
            "ask for fewer, or leave sensors out"
        )
    owners = parts * sensors // count
    order = order[np.argsort(parts[order], kind="stable")]
    steps = np.empty_like(owners)
    steps[order] = np.arange(len(order)) - np.searchsorted(owners[order], owners[order]) + 1
    if sensors == count:
        return steps, owners, f"{count} fixed sensors, one at each position"
    return steps, owners, f"{count:,} positions shared among {sensors} moving sensors"
