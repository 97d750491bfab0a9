"""How good a log's map is, judged on parts of the log that were left out of it.

On a track, the next row says nearly the same, so leaving out single rows would flatter the map.
Whole stretches go instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator import Estimate, estimate_log
from kdgp_core.geometry.places import label_distinct
from kdgp_core.model import Model
from kdgp_survey import Survey
from kdgp_tools.plan.tracks import track_order
from kdgp_tools.runs.scores import Predictions, score, scoring_floor

FOLDS = 5
STRETCHES = 20
_FEWEST_PLACES = 3
_MOST_SCORED = 4000


def cross_validate(
    survey: Survey, model: Model, gate: float, whole: Estimate, on_fold: Callable[[], None]
) -> tuple[dict[str, Any] | None, dict[str, float]]:
    """Return how the log was split, and the scores. Each fold keeps the model of the `whole`."""
    points, levels = survey.place_levels()
    if len(points) < _FEWEST_PLACES:
        return None, {}
    place = label_distinct(survey.positions)
    parts, kind = split(survey)
    folds = parts % FOLDS
    scored = np.random.default_rng(0).permutation(len(points)) < _MOST_SCORED
    mean, variance, plain = np.full((3, *levels.T.shape), np.nan)
    for fold in np.unique(folds[scored]):
        on_fold()
        kept, asked = folds[place] != fold, (folds == fold) & scored
        schedule = None if survey.schedule is None else survey.schedule[kept]
        rest = estimate_log(
            model, survey.positions[kept], survey.levels[kept], schedule, whole, gate
        )
        mean[:, asked], variance[:, asked] = rest.predict_each(points[asked])
        plain[:, asked] = _mean_heard(levels[folds != fold], levels)[:, None]

    # A place's mean also holds the noise of its few readings.
    offset, noise = np.array([(m.offset_std, m.noise_std) for m in whole.models]).T[..., None]
    std = np.sqrt(variance + offset**2 + noise**2 / np.bincount(place))
    ours = Predictions(points[scored], *(array[:, scored] for array in (levels.T, mean, std)))
    floor = scoring_floor(survey, model.floor)
    scores = score(ours, floor)
    if "rmse" in scores:
        scores["rmse_of_mean"] = score(ours._replace(mean=plain[:, scored]), floor)["rmse"]
    return {"left_out": kind, "parts": int(parts.max()) + 1, "folds": len(np.unique(folds))}, scores


def split(survey: Survey) -> tuple[Ints, str]:
    """Return for each place the number of the part that it is left out with, and their kind."""
    if (order := track_order(survey)) is None:
        count = label_distinct(survey.positions).max() + 1
        return np.random.default_rng(0).permutation(count), "places"
    return np.argsort(order) * STRETCHES // len(order), "stretches"


def _mean_heard(levels: Floats, fallback: Floats) -> Floats:
    """Return each transmitter's mean level, or its mean in `fallback` if it was never heard."""
    ours, theirs = (np.ma.masked_invalid(table).mean(axis=0) for table in (levels, fallback))
    return np.asarray(ours.filled(theirs.filled(np.nan)))
