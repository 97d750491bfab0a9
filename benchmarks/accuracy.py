"""kdgp beside nearest neighbours and scikit-learn's GP, on the surveys cloned in $KDGP_SURVEYS."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn import exceptions, gaussian_process, model_selection  # type: ignore[import-untyped]
from sklearn.neighbors import KNeighborsRegressor  # type: ignore[import-untyped]

from benchmarks.public_surveys import REPOSITORIES, Split, clones
from kdgp_core.arrays import Floats
from kdgp_survey import Survey
from kdgp_tools.mapping import map_log
from kdgp_tools.runs.scores import Predictions, score, scoring_floor

MOST_NEIGHBOURS = 15
SMOOTHNESSES = 0.5, 1.5, np.inf  # Matérn's ν, from the exponential kernel to the squared one
SILENCE = -200
# Each score's label, format and unit.
SCORES = {
    "rmse": ("RMSE", ".2f", " dB"),
    "floored_rmse": ("floored RMSE", ".2f", " dB"),
    "strongest_rmse": ("strongest level", ".2f", " dB"),
    "false_cover": ("false cover", ".1%", ""),
    "coverage_95": ("coverage", ".0%", ""),
    "router_error": ("routers", ".1f", " m off"),
    "router_held": ("in their radius", ".0%", ""),
}


class Guess(NamedTuple):
    """What a method makes of the training scans, at m places that it has not seen."""

    mean: Floats  # (T, m)
    std: Floats | None  # for a receiver placed there
    strongest: Floats  # (m,)
    routers: dict[str, Floats] | None = None  # x, y and any radius


def kdgp(train: Survey, points: Floats) -> Guess:
    """Map every scan as `kdgp map` does, with nothing set but the columns."""
    rows = np.c_[train.positions, np.maximum(train.levels, SILENCE)]
    header = ",".join(["x", "y", *train.transmitters])
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        np.savetxt(log, rows, "%.10g", ",", header=header, comments="")
        _, estimate, survey, _ = map_log(log, value_column="AP*", missing=SILENCE)
    assert survey.transmitters == train.transmitters, "the scores pair them by their order"
    mean, variance = estimate.predict_each(points)
    std = np.sqrt(variance + np.array([[model.offset_std**2] for model in estimate.models]))
    routers = {name: np.array(at) for name, at in estimate.locations.items()}
    return Guess(mean, std, estimate.predict(points)[0], routers)


def place_means(train: Survey) -> tuple[Floats, Floats]:
    """Return the places (n, 2) and their mean levels (n, T), with the floor for a dead place."""
    places, levels = train.place_levels()
    return places, np.where(np.isfinite(levels), levels, scoring_floor(train, 0))


def neighbours(train: Survey, points: Floats) -> Guess:
    """Choose their number and weights by leaving out each training place in turn."""
    places, levels = place_means(train)
    counts = range(1, min(MOST_NEIGHBOURS + 1, len(places)))
    search = model_selection.GridSearchCV(
        KNeighborsRegressor(),
        {"n_neighbors": counts, "weights": ["uniform", "distance"]},
        scoring="neg_mean_squared_error",
        cv=model_selection.LeaveOneOut(),
    )
    mean = search.fit(places, levels).predict(points).T
    loudest = dict(zip(train.transmitters, places[levels.argmax(axis=0)], strict=True))
    return Guess(mean, None, search.fit(places, levels.max(axis=1)).predict(points), loudest)


def likeliest_gp(places: Floats, values: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the mean and deviation of the GP whose kernel has the best marginal likelihood."""
    kernels, fits = gaussian_process.kernels, []
    for nu in SMOOTHNESSES:
        shape = kernels.Matern(places.std(axis=0).max() or 1.0, nu=nu)
        kernel = kernels.ConstantKernel() * shape + kernels.WhiteKernel(0.1)
        gp = gaussian_process.GaussianProcessRegressor(kernel, normalize_y=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", exceptions.ConvergenceWarning)  # a scale at its bound
            fits.append(gp.fit(places, values))
    best = max(fits, key=lambda fit: fit.log_marginal_likelihood_value_)
    return best.predict(points, return_std=True)


def exact_gp(train: Survey, points: Floats) -> Guess:
    """Fit a GP to each transmitter, and one to the strongest level."""
    places, levels = place_means(train)
    mean, std = np.stack([likeliest_gp(places, own, points) for own in levels.T], axis=1)
    return Guess(mean, std, likeliest_gp(places, levels.max(axis=1), points)[0])


def exact_gp_where_heard(train: Survey, points: Floats) -> Guess:
    """Leave dead places out, as their constant level narrows the intervals of `exact_gp`."""

    def fit(values: Floats) -> tuple[Floats, Floats]:
        heard = np.isfinite(values)
        return likeliest_gp(places[heard], values[heard], points)

    places, levels = train.place_levels()
    mean, std = np.stack([fit(own) for own in levels.T], axis=1)
    return Guess(mean, std, fit(np.fmax.reduce(levels, axis=1))[0])


METHODS = {
    "kdgp": kdgp,
    "nearest neighbours": neighbours,
    "scikit-learn's GP": exact_gp,
    "scikit-learn's GP, heard only": exact_gp_where_heard,
}


def scores_of(guess: Guess, test: Survey) -> dict[str, float]:
    """Return the scores of `kdgp map --test`, and the errors in the strongest level and routers."""
    points, levels = test.place_levels()
    std = np.zeros_like(guess.mean) if guess.std is None else guess.std
    scores = score(Predictions(points, levels.T, guess.mean, std), scoring_floor(test, 0))
    if guess.std is None:
        del scores["coverage_95"]
    errors = guess.strongest - np.fmax.reduce(levels, axis=1)
    scores["strongest_rmse"] = np.sqrt(np.mean(errors[np.isfinite(errors)] ** 2))
    if guess.routers is not None and test.known_positions:
        lost = np.array([np.inf, np.inf, 0.0])
        found = [guess.routers.get(name, lost) for name in test.known_positions]
        true = list(test.known_positions.values())
        misses = np.linalg.norm(np.subtract([at[:2] for at in found], true), axis=1)
        scores["router_error"] = float(np.median(misses))
        if all(len(at) > 2 for at in found):
            scores["router_held"] = float(np.mean(misses < [at[2] for at in found]))
    return scores


def compare(splits: Sequence[Split]) -> Iterator[tuple[str, dict[str, float]]]:
    """Yield each method's name and its scores, averaged over the splits."""
    for name, method in METHODS.items():
        runs = [scores_of(method(train, test.place_levels()[0]), test) for train, test in splits]
        shared = [key for key in SCORES if all(key in run for run in runs)]
        yield name, {key: float(np.mean([run[key] for run in runs])) for key in shared}


def worded(scores: dict[str, float]) -> str:
    return ", ".join(
        f"{label} {scores[key]:{form}}{unit}"
        for key, (label, form, unit) in SCORES.items()
        if key in scores
    )


def measure() -> Iterator[tuple[str, str]]:
    folder = os.environ.get("KDGP_SURVEYS")
    found = clones(Path(folder).expanduser()) if folder else {}
    if absent := [address for address in REPOSITORIES if address not in found]:
        where = folder or "a folder, and set KDGP_SURVEYS to it"
        yield "accuracy", f"skipped what is not here; clone {' and '.join(absent)} into {where}"
    for address, clone in found.items():
        try:
            sites = list(REPOSITORIES[address](clone))
        except FileNotFoundError as error:
            yield "accuracy", f"skipped {address} as its clone is incomplete: {error}"
            continue
        for site, splits in sites:
            for method, scores in compare(splits):
                yield f"{site}: {method}", worded(scores)
