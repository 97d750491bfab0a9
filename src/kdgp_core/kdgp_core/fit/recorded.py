"""Fits one model to recorded readings, with the learner that sensors use."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats, as_levels, as_points
from kdgp_core.config.params import reject_unknown, specs
from kdgp_core.errors import InputError
from kdgp_core.evidence.layers import Layer, along_track
from kdgp_core.evidence.tally import pool, pool_spots, starts_of, tally_each
from kdgp_core.fit.best import best_model, rounded
from kdgp_core.geometry.bounds import bounds_around
from kdgp_core.geometry.places import is_walk, label_distinct, label_nearby, nearest_gap
from kdgp_core.model import Model

_FEW_PLACES = 10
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
    places = _places(points, levels, labels, walked=bool(radius))
    given.setdefault("bounds", bounds_around(points, places.positions))
    _check_inside(points, Model(bounds=given["bounds"]))

    constant = np.ptp(heard) == 0
    model, errors, expected, spread, notes = best_model(places, given, constant)
    count, gap = len(places.positions), nearest_gap(places.positions)
    if radius and model.offsets and not constant:
        looks = np.median(np.bincount(labels))
        model, walk_notes = _for_walk(model, looks, radius, _stride(points), given)
        notes += walk_notes
    elif "offset_radius" not in given and gap / 2 < model.length_scale / 20:
        # Else a sensor that steps to the next place would take its offset along.
        model = dataclasses.replace(model, offset_radius=rounded(gap / 2))
    if constant:
        notes.append(f"every reading is {heard[0]:g}, so the scales are placeholders")
    elif count < _FEW_PLACES:
        notes.append(f"{count} place(s) say little about the field, so the scales are rough")
    rmse = coverage = math.nan
    if count > 1:
        rmse = math.sqrt(np.mean(errors**2))
        coverage = float(np.mean(np.abs(errors) <= 1.96 * expected))
    return Fit(model, count, rmse, coverage, spread, tuple(notes))


def _places(points: Floats, levels: Floats, labels: np.ndarray, walked: bool) -> Layer:
    order = np.argsort(labels, kind="stable")
    starts = starts_of(labels[order])
    spots = pool_spots(np.column_stack([points, np.ones(len(points))])[order], starts)
    tally = pool(tally_each(order.astype(float) + 1, levels[order]), starts)
    pace = walked * float(np.hypot(*np.diff(points, axis=0).T).sum()) / len(points)
    along = along_track(float(np.ptp(points, axis=0).max()) or 1.0, tally, pace)
    tracks = np.column_stack([np.zeros(len(starts)), along])
    return Layer(np.arange(levels.shape[1]), spots[:, :2], tally, tracks, on_tracks=walked)


def _coerce(fixed: Mapping[str, Any]) -> dict[str, Any]:
    reject_unknown(fixed, [Model])
    given = {s.name: s.coerce(fixed[s.name]) for s in specs(Model) if s.name in fixed}
    if given.keys() >= {"signal_std", "noise_std"}:
        Model(**given)  # refuses a pair too far apart to compute with
    return given


def _check_inside(points: Floats, site: Model) -> None:
    outside = ((points < site.bounds[:2]) | (points > site.bounds[2:])).any(axis=1)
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
    model: Model, looks: float, radius: float, stride: float, given: Mapping[str, Any]
) -> tuple[Model, list[str]]:
    """Decide which part of a walk's scatter would last if the receiver stood still."""
    if given.keys() & {"offset_std", "noise_std", "offset_radius"}:
        return model, []
    if looks >= 3 and model.offset_std > model.noise_std:
        # Nearby readings share most of their error, as when a standing receiver's fix wanders.
        return dataclasses.replace(model, offset_radius=rounded(radius)), []
    variance = model.offset_std**2 + model.noise_std**2
    lasting = dataclasses.replace(
        model,
        offset_std=rounded(math.sqrt(_LASTING_SHARE * variance)),
        noise_std=rounded(math.sqrt((1 - _LASTING_SHARE) * variance)),
        # Each of the walk's readings gets its own offset, but a parked receiver keeps one.
        offset_radius=rounded(min(stride / 2, radius, model.length_scale / 20)),
    )
    note = (
        "positions rarely repeat, so offsets cannot be told from noise; "
        f"{_LASTING_SHARE:.0%} of the scatter counts as offset"
    )
    return lasting, [note]
