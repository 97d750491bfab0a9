"""How good a log's map is, judged on parts of the log that were left out of it.

On a track, the next row says nearly the same, so leaving out single rows would flatter the map.
Whole stretches go instead.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.batch.path_loss import positive_part
from kdgp_core.estimator import Estimate, estimate_log
from kdgp_core.geometry.places import label_distinct
from kdgp_core.model import Model
from kdgp_core.reading import NOT_LISTENED
from kdgp_core.settings import Protocol
from kdgp_core.statistics.places import SWARM_PLACES
from kdgp_survey import Survey
from kdgp_tools.processes.tracks import track_order
from kdgp_tools.runs.scores import Predictions, score, scoring_floor

FOLDS = 5
STRETCHES = 20
_FEWEST_PLACES = 3
_SHORTEST_STRETCH = 6  # places
_MOST_SCORED, _MOST_TRANSMITTERS = 4000, 32  # a larger sample would hardly change the scores
_THREADS = 2  # each holds a map's matrices


def cross_validate(
    survey: Survey, model: Model, protocol: Protocol, whole: Estimate, on_fold: Callable[[], None]
) -> tuple[dict[str, Any] | None, dict[str, float]]:
    """Return how the log was split, and the scores. Folds keep only the `whole` map's scales."""
    schedule, asked = survey.schedule, survey
    if schedule is not None and model.time_scale:  # the map is that of the last step
        is_last = schedule[:, :1] == schedule[:, 0].max()
        asked = replace(survey, levels=np.where(is_last, survey.levels, NOT_LISTENED))
    elif schedule is not None:  # as coarse as a swarm's, without going through its steps again
        schedule, model = None, replace(model, max_places=model.max_places or SWARM_PLACES)
    sample = np.unique(np.linspace(0, len(model.names) - 1, _MOST_TRANSMITTERS).round().astype(int))
    points, levels = asked.place_levels()
    scored = np.flatnonzero(~np.isnan(levels).all(axis=1))
    if len(scored) < _FEWEST_PLACES:
        return None, {}
    scored = np.sort(np.random.default_rng(0).permutation(scored)[:_MOST_SCORED])
    place, (parts, kind) = label_distinct(survey.positions), split(survey)
    folds, floor = parts % FOLDS, scoring_floor(survey, model.floor)
    levels, models = levels[:, sample], [whole.models[one] for one in sample]
    mean, variance, heard, floored = np.full((4, *levels.T.shape), np.nan)
    model = _of_transmitters(model, sample)

    def leave_out(fold: int) -> None:
        kept, rows = folds[place] != fold, scored[folds[scored] == fold]
        steps, read = None if schedule is None else schedule[kept], survey.levels[kept][:, sample]
        rest = estimate_log(model, survey.positions[kept], read, steps, protocol, like=whole)
        mean[:, rows], variance[:, rows] = rest.predict_each(points[rows])
        heard[:, rows] = _mean_of(levels[folds != fold])[:, None]
        floored[:, rows] = _mean_of(np.maximum(levels[folds != fold], floor))[:, None]

    with ThreadPoolExecutor(_THREADS) as pool:
        for _ in pool.map(leave_out, np.unique(folds[scored])):
            on_fold()

    # A place's mean also holds the noise of its few readings.
    offset, noise, lowest = np.array([(m.offset_std, m.noise_std, m.floor) for m in models]).T[
        ..., None
    ]
    scans = np.bincount(place, ~np.isnan(asked.levels).all(axis=1)).clip(1)
    std = np.sqrt(variance + offset**2 + noise**2 / scans)
    ours = Predictions(points[scored], *(array[:, scored] for array in (levels.T, mean, std)))
    scores, if_heard = score(ours, floor), score(_if_heard(ours, lowest), np.nan)
    scores |= {name: if_heard[name] for name in ("rmse", "coverage_95") if name in if_heard}
    if len(sample) < len(whole.models):
        scores.pop("best_server", None)
    for name, constant in ("rmse", heard), ("floored_rmse", floored):
        if name in scores:
            plain = ours._replace(mean=np.nan_to_num(constant[:, scored], nan=floor))
            scores[f"{name}_of_mean"] = score(plain, floor)[name]
    return {"left_out": kind, "parts": int(parts.max()) + 1, "folds": len(np.unique(folds))}, scores


def _of_transmitters(model: Model, chosen: Ints) -> Model:
    names = tuple(model.transmitters[one] for one in chosen if model.transmitters)
    known = {name: at for name, at in model.known_positions.items() if name in names}
    locations = tuple(axis for at in known.values() for axis in at)
    return replace(model, transmitters=names, located=tuple(known), locations=locations)


def _if_heard(predictions: Predictions, floor: Floats) -> Predictions:
    """The mean of what was heard knows that a level is above the floor, so the map may too."""
    if not np.isfinite(floor).all():
        return predictions
    _, mean, variance = positive_part(predictions.mean - floor, predictions.std**2)
    return predictions._replace(mean=floor + mean, std=np.sqrt(variance))


def split(survey: Survey) -> tuple[Ints, str]:
    """Return for each place the number of the part that it is left out with, and their kind."""
    if (order := track_order(survey)) is None:
        count = label_distinct(survey.positions).max() + 1
        return np.random.default_rng(0).permutation(count), "places"
    stretches = int(np.clip(len(order) // _SHORTEST_STRETCH, _FEWEST_PLACES, STRETCHES))
    return np.argsort(order) * stretches // len(order), "stretches"


def _mean_of(levels: Floats) -> Floats:
    """Return each transmitter's mean. One with no level here gets that of all, as a map would."""
    known = np.ma.masked_invalid(levels)
    return np.asarray(known.mean(axis=0).filled(known.mean() if known.count() else np.nan))
