"""What follows from a log's clock: steps for a changing field, and whether the field changed."""

import dataclasses
import math

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.geometry.places import is_walk, label_distinct
from kdgp_core.limits import MAX_SENSORS, MAX_STEP
from kdgp_survey.cleaning.scans import occurrence
from kdgp_survey.columns.identities import combine, firsts
from kdgp_survey.survey import Survey, mean_levels

_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))


def usual_interval(survey: Survey) -> float:
    """Return the seconds from one scan of a sensor to its next; 0 without a clock."""
    if survey.times is None:
        return 0.0
    for sensors in _fixed_sensors(survey), np.zeros(len(survey.times), dtype=np.int64):
        if sensors is not None:
            gaps = survey.times[_successive(sensors, survey.times)] @ np.array([-1, 1])
            if gaps.any():
                return float(np.median(gaps[gaps > 0]))
    return 0.0


def in_steps(survey: Survey, step_period: float) -> Survey:
    """Return the survey with a schedule from its clock. A recording keeps its own.

    The scans of one place within one step become their mean. Each fixed place is a sensor, and a
    walk has as many sensors as it has places within a step.
    """
    times = survey.times
    if times is None or survey.schedule is not None:
        return survey
    steps = np.floor((times - times.min()) / step_period + 0.5) + 1
    if steps.max() > MAX_STEP:
        raise InputError(
            f"the log spans {_duration(np.ptp(times))}, which is over {MAX_STEP:,} steps; "
            "raise step_period"
        )
    scans = combine(steps.astype(np.int64), label_distinct(survey.positions))
    first = firsts(scans)
    own_steps, fixed = steps[first].astype(np.int64), _fixed_sensors(survey)
    sensors = occurrence(own_steps) if fixed is None else fixed[first]
    if sensors.max() >= MAX_SENSORS:
        raise InputError(
            f"a step of {step_period:g} s holds over {MAX_SENSORS:,} places; lower step_period"
        )
    return dataclasses.replace(
        survey,
        positions=survey.positions[first],
        levels=mean_levels(survey.levels, scans),
        times=times[first],
        schedule=np.column_stack([own_steps, sensors]),
    )


def note_on_span(survey: Survey) -> str:
    """Say what span one map of the survey averages, and whether the field changed much in it.

    A walk that took under an hour needs no word.
    """
    if survey.times is None or not len(survey.times):
        return ""
    span, sensors = float(np.ptp(survey.times)), _fixed_sensors(survey)
    note = f"the map is the mean over {_duration(span)}"
    if sensors is not None and (memory := _memory(survey, survey.times, sensors)):
        return (
            f"{note}, in which the field changed much; "
            f"--set time_scale={float(f'{memory:.1g}'):.12g} follows it"
        )
    return note if span >= 3600 else ""


def _memory(survey: Survey, times: Floats, sensors: Ints) -> float:
    """Return the time scale of the changes at fixed places; 0 if they are small, or only noise."""
    levels = survey.levels[:, np.isfinite(survey.levels).sum(axis=0).argmax()]
    heard = np.isfinite(levels)
    levels, times, sensors = levels[heard], times[heard], combine(sensors[heard])
    means = np.bincount(sensors, levels) / np.bincount(sensors)
    residuals, pairs = levels - means[sensors], _successive(sensors, times)
    if len(pairs) < 20:
        return 0.0
    # Noise does not last from one scan to the next, and change does.
    lasting = residuals[pairs].prod(axis=1).mean()
    if lasting <= max(means.var() / 10, residuals.var() * max(0.3, 3 / math.sqrt(len(pairs)))):
        return 0.0
    lag = 2
    while len(later := _successive(sensors, times, lag)):
        pairs, lag = later, 2 * lag
        if residuals[pairs].prod(axis=1).mean() < lasting / math.e:
            break
    return float(np.median(np.diff(times[pairs])))


def _fixed_sensors(survey: Survey) -> Ints | None:
    places = label_distinct(survey.positions)
    return None if is_walk(places) or places.max() >= MAX_SENSORS else places


def _successive(sensors: Ints, times: Floats, lag: int = 1) -> Ints:
    """Return the pairs (k, 2) of a sensor's scan and the one `lag` scans later."""
    order = np.lexsort((times, sensors))
    early, late = order[:-lag], order[lag:]
    return np.column_stack([early, late])[sensors[early] == sensors[late]]


def _duration(seconds: float) -> str:
    name, unit = next((unit for unit in _UNITS if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"{seconds / unit:,.0f} {name}"
