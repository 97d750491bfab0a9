"""Fits one model for the paper's filter to recorded readings, with the learner that sensors use."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats, as_levels, as_points
from kdgp_core.batch.hyperparameters import Hyperparameters, learn
from kdgp_core.batch.observations import Observations, observations_of
from kdgp_core.batch.posterior import Posterior, posteriors
from kdgp_core.config.params import reject_unknown, specs
from kdgp_core.errors import InputError
from kdgp_core.geometry.bounds import bounds_around, within
from kdgp_core.geometry.places import is_walk, label_distinct, label_nearby, nearest_gap
from kdgp_core.kalman.kernels import KERNELS
from kdgp_core.limits import MAX_AUTOMATIC_BASIS_SIZE
from kdgp_core.model import Model
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.places import LOG_PLACES, places_of

_FEW_PLACES = 10  # the scales of fewer are more the prior's than the readings'
_OFFSET_SHARE = 0.4  # of the spread, until it is learnt: the filter's only way to be wary
_SWEEPS = 12  # more than a sensor's, as kernels are compared by their best scores
_USUAL_KERNEL, _ODDS_TO_SWITCH = "matern52", 2.0  # it needs fewer basis functions than 3/2
_LASTING_SHARE = 0.9  # of a walk's scatter; indoors, offsets are some three times the noise


@dataclass(frozen=True)
class Fit:
    """A fitted model, and how well each place's mean is predicted from the other places."""

    model: Model
    places: int
    cv_rmse: float  # NaN, like the coverage, for a single place
    cv_coverage: float  # the share of places inside their 95% interval
    spread: float  # the standard deviation of the places' means: the error with no map
    notes: tuple[str, ...]  # what the user should know before trusting the model


def fit(positions: ArrayLike, values: ArrayLike, fixed: Mapping[str, Any] | None = None) -> Fit:
    """Fit `values` read at `positions` (n, 2), by marginal likelihood with weak priors.

    `values` is (n,), or (n, transmitter) with -inf for silence and NaN for no reading; several
    transmitters get one model between them. `fixed` holds parameters of `Model` that are to stay.
    """
    points = as_points(positions)
    levels = as_levels(values, len(points))
    heard = levels[np.isfinite(levels)]
    if not len(heard):
        raise InputError("there are no readings to fit; give at least one")
    if np.abs(points).max() > 1e8 or np.abs(heard).max() > 1e10:
        raise InputError("positions past 1e8 or readings past 1e10 cannot be fitted; rescale them")
    given = _coerce(fixed or {})
    labels, radius = label_distinct(points), 0.0
    if is_walk(labels):
        labels, radius = label_nearby(points)
    zeros = np.zeros(len(points), dtype=np.int64)
    places = Cells.of(np.arange(len(points)) + 1, zeros, points, levels).pooled(labels)
    given.setdefault("bounds", bounds_around(points, places.position))
    _check_inside(points, Model(bounds=given["bounds"]))

    constant = np.ptp(heard) == 0
    model, fields, notes = _best_model(places, given, constant, walked=bool(radius))
    count, gap = len(places.position), nearest_gap(places.position)
    if radius and model.offsets and not constant:
        scans = np.median(np.bincount(labels))
        model, walk_notes = _for_walk(model, scans, radius, _stride(points), given)
        notes += walk_notes
    elif "offset_radius" not in given and gap / 2 < model.length_scale / 20:
        # Else a sensor that steps to the next place would take its offset along.
        model = dataclasses.replace(model, offset_radius=_rounded(gap / 2))
    if constant:
        notes.append(f"every reading is {heard[0]:g}, so the scales are placeholders")
    elif count < _FEW_PLACES:
        notes.append(f"{count} place(s) say little about the field, so the scales are rough")
    rmse = coverage = math.nan
    if count > 1:
        errors, expected = np.hstack(
            [np.array(one.leave_one_out())[:, ~one.seen.silent] for one in fields]
        )
        rmse = math.sqrt(np.mean(errors**2))
        coverage = float(np.mean(np.abs(errors) <= 1.96 * expected))
    means = [one.seen.level[~one.seen.silent] for one in fields]
    spread = float(np.concatenate([one - one.mean() for one in means]).std())
    return Fit(model, count, rmse, coverage, spread, tuple(notes))


def _best_model(
    places: Cells, given: Mapping[str, Any], constant: bool, walked: bool
) -> tuple[Model, list[Posterior], list[str]]:
    """Return the best kernel and scales that the automatic basis can carry."""
    held = {name: value for name, value in given.items() if name != "learn"}
    if constant:
        length = 0.3 * (float(np.ptp(places.position, axis=0).max()) or 1.0)
        held = {"signal_std": 1, "length_scale": length, "offset_std": 0.3, "noise_std": 0.1} | held
    names = [str(one) for one in range(places.mean.shape[1])]
    plain = {
        "transmitters": names,
        "located": (),
        "locations": (),
        "trend": "constant",
        "time_scale": 0,
    }
    learner = Model.learning(held | plain)
    seen = observations_of(learner, places_of(learner, places, LOG_PLACES, 0), 0, 0.0)
    seen = [one for one in seen if not one.silent.all()]
    if not walked:
        seen = [one._replace(track=np.nan * one.track) for one in seen]

    def attempt(**fixed: Any) -> tuple[Model, list[Hyperparameters]]:
        model = Model.learning(held | plain | fixed)
        learnt = learn(model, seen, 0.0, offset_share=_OFFSET_SHARE, sweeps=_SWEEPS)
        return _model_of(seen, learnt, {"kernel": fixed["kernel"]} | held), learnt

    def carried(kernel: str) -> tuple[Model, list[Hyperparameters], list[str]]:
        wanted, learnt = attempt(kernel=kernel)
        if "length_scale" in held or held.get("basis_size") or not wanted.basis_warning():
            return wanted, learnt, []
        model, learnt = attempt(kernel=kernel, length_scale=_shortest_carried(wanted))
        note = (
            f"length_scale is held at {model.length_scale:.3g}, not {wanted.length_scale:.3g}, as "
            f"{MAX_AUTOMATIC_BASIS_SIZE} basis functions carry no finer detail on this site; "
            "map it in parts, or set basis_size"
        )
        return model, learnt, [note]

    # A smooth kernel can read two close passes that disagree as a steep slope.
    kernels = [held["kernel"]] if "kernel" in held else ["matern32"] if walked else KERNELS
    model, learnt, notes = max(
        map(carried, kernels),
        key=lambda one: one[1][0].score + _ODDS_TO_SWITCH * (one[0].kernel == _USUAL_KERNEL),
    )
    return model, posteriors(seen, learnt, 0.0), notes


def _model_of(
    seen: list[Observations], learnt: list[Hyperparameters], held: Mapping[str, Any]
) -> Model:
    signal, length, *offsets = learnt[0].scales
    signal = min(signal, 5e4 * held.get("noise_std", math.inf))  # or the filter is not stable
    noise = math.sqrt(np.mean([one.noise_std**2 for one in seen]))
    mean = float(np.mean([one.trend.at(np.zeros((1, 2)))[0] for one in learnt]))
    found = {
        "mean": round(mean, 3 - math.floor(math.log10(signal))),
        "signal_std": _rounded(signal),
        "length_scale": _rounded(length),
        "offset_std": _rounded(math.hypot(*offsets)),
        "noise_std": _rounded(max(noise, 1e-4 * signal)),
    }
    return Model(**{**found, **held})


def _shortest_carried(model: Model) -> float:
    while model.basis_warning():
        model = dataclasses.replace(model, length_scale=1.05 * model.length_scale)
    return 1.01 * model.length_scale  # clear of rounding


def _rounded(scale: float) -> float:
    """Keep four digits, as a file that people read should."""
    return float(f"{scale:.4g}")


def _coerce(fixed: Mapping[str, Any]) -> dict[str, Any]:
    reject_unknown(fixed, [Model])
    given = {s.name: s.coerce(fixed[s.name]) for s in specs(Model) if s.name in fixed}
    if given.keys() >= {"signal_std", "noise_std"}:
        Model(**given)  # refuses a pair too far apart to compute with
    return given


def _check_inside(points: Floats, site: Model) -> None:
    outside = ~within(site.bounds, points)
    if outside.any():
        x, y = points[np.argmax(outside)]
        raise InputError(
            f"the reading at ({x:.10g}, {y:.10g}) is outside bounds {list(site.bounds)}; "
            "widen bounds or leave them out"
        )


def _stride(points: Floats) -> float:
    """Return the usual distance from one reading's position to the next."""
    strides = np.hypot(*np.diff(points, axis=0).T)
    return float(np.median(strides[strides > 0])) if strides.any() else math.inf


def _for_walk(
    model: Model, scans: float, radius: float, stride: float, given: Mapping[str, Any]
) -> tuple[Model, list[str]]:
    """Decide which part of a walk's scatter would last if the receiver stood still."""
    if given.keys() & {"offset_std", "noise_std", "offset_radius"}:
        return model, []
    if scans >= 3 and model.offset_std > model.noise_std:
        # Nearby readings share most of their error, as when a standing receiver's fix wanders.
        return dataclasses.replace(model, offset_radius=_rounded(radius)), []
    variance = model.offset_std**2 + model.noise_std**2
    lasting = dataclasses.replace(
        model,
        offset_std=_rounded(math.sqrt(_LASTING_SHARE * variance)),
        noise_std=_rounded(math.sqrt((1 - _LASTING_SHARE) * variance)),
        # Each of the walk's readings gets its own offset, but a parked receiver keeps one.
        offset_radius=_rounded(min(stride / 2, radius, model.length_scale / 20)),
    )
    note = (
        "positions rarely repeat, so offsets cannot be told from noise; "
        f"{_LASTING_SHARE:.0%} of the scatter counts as offset"
    )
    return lasting, [note]
