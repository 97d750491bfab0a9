"""Fits the paper's filter to a survey, whether its field stays or changes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kdgp_core.fit import Fit, fit
from kdgp_core.geometry.bounds import bounds_around
from kdgp_core.geometry.places import is_walk, label_distinct
from kdgp_core.model import Model
from kdgp_core.reading import NOT_LISTENED
from kdgp_survey import Survey
from kdgp_survey.cleaning.scans import occurrence

_SNAPSHOTS = 24  # of all transmitters together; the scales hardly change with more


def is_changing(values: Mapping[str, Any]) -> bool:
    """Tell whether `values` give the field a time scale."""
    return bool(Model.pick({"time_scale": values.get("time_scale", 0)}).time_scale)


def fit_survey(survey: Survey, given: Mapping[str, Any]) -> Fit:
    """Fit what `given` leaves open.

    Over a whole log, a field's changes would pass for noise. So at fixed places, a changing field
    is fitted to snapshots, as draws from one prior. Each has two scans a place, to show the noise.
    """
    places = label_distinct(survey.positions)
    if is_walk(places) or not is_changing(given):
        return fit(survey.positions, survey.levels, given)
    steps = occurrence(places) if survey.schedule is None else survey.schedule[:, 0]
    order = np.lexsort((steps, places))
    is_next = np.diff(places[order]) == 0
    length = 2 * max(np.median(np.diff(steps[order])[is_next]), 1)
    heard, width = survey.heard, survey.levels.shape[1]
    starts = np.quantile(
        steps[heard.scans], np.linspace(0, 1, -(-_SNAPSHOTS // width), False), method="lower"
    )
    # A rare event, such as a shower or a leak, must be possible too. Unlike a glitch, it lasts.
    off = np.nan_to_num(np.abs(survey.levels - heard.values.mean()), posinf=0).max(axis=1)[order]
    event = steps[order[np.argmax(np.minimum(off[:-1], off[1:]) * is_next)]]
    starts = np.union1d(starts, event)
    snapshots = [np.flatnonzero((k <= steps) & (steps < k + length)) for k in starts]
    rows = np.concatenate(snapshots)
    levels = np.full((len(rows), len(snapshots), width), NOT_LISTENED)
    own = np.repeat(np.arange(len(snapshots)), list(map(len, snapshots)))
    levels[np.arange(len(rows)), own] = survey.levels[rows]
    whole = {"bounds": bounds_around(survey.positions), "mean": float(f"{heard.values.mean():.9g}")}
    return fit(survey.positions[rows], levels.reshape(len(rows), -1), {**whole, **given})
