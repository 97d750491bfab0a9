"""A log of a changing field: its steps, and the map after each."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import EstimatorState
from kdgp_core.geometry.places import label_distinct
from kdgp_core.model import Model
from kdgp_core.reading import Reading
from kdgp_core.settings import Display, Protocol
from kdgp_core.statistics.stuck import StuckDetector
from kdgp_survey import Survey
from kdgp_survey.timing import in_steps, usual_interval
from kdgp_tools.figures import Frame
from kdgp_tools.runs.drive import frame_steps

_FORGOTTEN = 15  # time scales, after which under a millionth of a reading is left


def with_steps(survey: Survey, values: Mapping[str, Any]) -> tuple[Survey, dict[str, Any]]:
    """Give a log the steps that its clock implies, and `values` their period."""
    if survey.schedule is not None:
        return survey, dict(values)
    if not (interval := usual_interval(survey)):
        survey.notes.append(
            "time_scale needs a column of times, so the map is the mean of all rows"
        )
        return survey, dict(values)
    period = Model.pick({"step_period": values.get("step_period", max(interval, 1e-3))}).step_period
    survey.notes.append(f"the map is that of the log's end, after steps of {period:.6g} s")
    return in_steps(survey, period), {**values, "step_period": period}


def remembered(survey: Survey, model: Model) -> Survey:
    """Return the scans that still have a part in the last map."""
    return survey.only(_ages(survey, model) <= _FORGOTTEN)


def latest(survey: Survey, model: Model) -> Survey:
    """Return the scans to draw on the last map: each place's last, unless it is stale."""
    ages, places = _ages(survey, model), label_distinct(survey.positions)
    youngest = np.ones(places.max() + 1)
    np.minimum.at(youngest, places, ages)
    return survey.only(ages == youngest[places])


def _ages(survey: Survey, model: Model) -> Floats:
    """Return how many time scales before the end each scan was."""
    assert survey.schedule is not None
    steps = survey.schedule[:, 0]
    return np.asarray((steps.max() - steps) * model.step_period / model.time_scale)


def frames(survey: Survey, model: Model, protocol: Protocol, display: Display) -> Iterator[Frame]:
    """Yield the maps that a swarm would show along the way."""
    assert survey.schedule is not None
    rows = np.column_stack([survey.schedule, survey.positions, survey.levels])
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    detectors: defaultdict[int, StuckDetector] = defaultdict(lambda: StuckDetector(model))
    state, done = EstimatorState.empty(model, protocol.outlier_gate), 0
    for shown in frame_steps(int(rows[-1, 0]), model, display):
        start, done = done, int(np.searchsorted(rows[:, 0], shown, side="right"))
        scans = (
            Reading(int(k), int(r), x, y, tuple(z)) for k, r, x, y, *z in rows[start:done].tolist()
        )
        sound = (
            s for s in scans if not (protocol.outlier_gate and detectors[s.sensor].is_stuck(s))
        )
        for step, group in itertools.groupby(sound, lambda scan: scan.step):
            block = np.array([(scan.sensor, scan.x, scan.y, *scan.levels) for scan in group])
            state = state.after(step, block[:, 0].astype(np.int64), block[:, 1:])
        state = state.at(shown)
        yield Frame(shown, state.estimate().map(display.grid_cells), None, np.empty((0, 2)), ())
