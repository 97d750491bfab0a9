"""How well a map predicts places that it was not made from."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import ModelInUse
from kdgp_core.reading import NOT_HEARD
from kdgp_survey import Survey

COVER_MARGIN = 10.0  # dB: a map that is this far above the floor promises a signal
SERVER_MARGIN = 6.0  # dB: a transmitter this near to the strongest serves as well
_FLOOR_PERCENTILE, _FLOOR_STEP = 1.0, 5.0

Predictor = Callable[[Floats], tuple[Floats, Floats]]


class Predictions(NamedTuple):
    """At m held-out places, each transmitter's true level and ours. All are shaped (T, m)."""

    points: Floats  # (m, 2)
    truth: Floats  # the mean of what was heard, or else NOT_HEARD or NOT_LISTENED
    mean: Floats
    std: Floats  # for the long-run mean of a receiver placed there


def predict_held_out(
    held_out: Survey | None, predict_each: Predictor, models: Sequence[ModelInUse]
) -> Predictions | None:
    """Predict at the distinct positions of a test file, first those where something was heard."""
    if held_out is None:
        return None
    points, levels = held_out.place_levels()
    order = np.argsort(~np.isfinite(levels).any(axis=1), kind="stable")
    mean, variance = predict_each(points[order])
    own = np.array([[model.offset_std**2] for model in models])
    return Predictions(points[order], levels[order].T, mean, np.sqrt(variance + own))


def scoring_floor(survey: Survey, given: float) -> float:
    """Return the `given` floor, or else the round level under which hardly a reading lies."""
    heard = survey.heard.values
    if given or not heard.size:
        return given or np.nan
    return _FLOOR_STEP * round(np.percentile(heard, _FLOOR_PERCENTILE) / _FLOOR_STEP)


def score(predictions: Predictions, floor: float) -> dict[str, float]:
    """Return the scores that these places allow. All but the last average over transmitters."""
    _, truth, mean, std = predictions
    heard, dead = np.isfinite(truth), truth == NOT_HEARD
    error = np.where(heard, mean - truth, 0.0)
    scores = {
        "rmse": _average(error**2, heard, np.sqrt),
        "coverage_95": _average(np.abs(error) <= 1.96 * std, heard),
    }
    if dead.any() and np.isfinite(floor):
        floored = np.maximum(mean, floor) - np.maximum(truth, floor)
        scores["floor"] = floor
        scores["false_cover"] = _average(mean > floor + COVER_MARGIN, dead)
        scores["floored_rmse"] = _average(floored**2, heard | dead, np.sqrt)
    if len(truth) > 1:
        chosen = np.take_along_axis(truth, mean.argmax(axis=0)[None], 0)
        good = chosen >= np.fmax.reduce(truth, axis=0) - SERVER_MARGIN
        compared = heard.any(axis=0) & ((heard | dead).sum(axis=0) > 1) & ~np.isnan(chosen)
        if 2 * compared.sum() >= heard.any(axis=0).sum():  # not so in a log of the serving cell
            scores["best_server"] = _average(good, compared)
    return {name: float(value) for name, value in scores.items() if np.isfinite(value)}


def _average(
    values: np.ndarray, counted: np.ndarray, finish: Callable[[Floats], Floats] = np.positive
) -> float:
    """Average the `counted` values of each row, and then the rows that have any."""
    rows = counted.any(axis=1)
    if not rows.any():
        return np.nan
    return float(finish(np.mean(values[rows], axis=1, where=counted[rows])).mean())
