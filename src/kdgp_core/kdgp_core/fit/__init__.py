"""Fits a model to recorded readings."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from kdgp_core.arrays import Floats, as_points, as_values
from kdgp_core.config.params import reject_unknown, specs
from kdgp_core.errors import InputError
from kdgp_core.fit.likelihood import SCALES, Posterior
from kdgp_core.fit.places import Places, is_walk, label_distinct, label_nearby
from kdgp_core.fit.search import Candidate, Search
from kdgp_core.gp.kernels import KERNELS
from kdgp_core.limits import MAX_AUTOMATIC_BASIS_SIZE
from kdgp_core.model import Model

_BLOCK_SIZE, _MAX_BLOCKS = 400, 3  # the likelihood costs the cube of a block's size
_FEW_PLACES = 10
_LASTING_SHARE = 0.9  # of a walk's scatter; indoors, offsets are some three times the noise
_USUAL_KERNEL, _EVIDENCE_TO_SWITCH = "matern52", 2.0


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
    """Fit `values` (n,) read at `positions` (n, 2), by marginal likelihood with weak priors.

    `fixed` holds parameters of `Model` that are to stay as they are.
    """
    points = as_points(positions)
    readings = as_values(values, len(points))
    if not len(points):
        raise InputError("there are no readings to fit; give at least one")
    if np.abs(points).max() > 1e8 or np.abs(readings).max() > 1e10:
        raise InputError("positions past 1e8 or readings past 1e10 cannot be fitted; rescale them")
    given = _coerce(fixed or {})
    extent = float(np.ptp(points, axis=0).max()) or 1.0
    labels, radius = label_distinct(points), 0.0
    if is_walk(labels):
        labels, radius = label_nearby(points)
    places = Places.of(points, readings, labels)
    gaps = np.asarray(KDTree(places.positions).query(places.positions, k=[2])[0])  # to the nearest
    given.setdefault("bounds", _padded_bounds(points, float(np.median(gaps)), extent))
    _check_inside(points, Model(bounds=given["bounds"]))

    count = len(places.means)
    sample = np.random.default_rng(0).permutation(count)[: _BLOCK_SIZE * _MAX_BLOCKS]
    blocks = [places.take(part) for part in np.array_split(sample, -(-len(sample) // _BLOCK_SIZE))]
    constant = np.ptp(readings) == 0
    spread = 1.0 if constant else float(readings.std())
    held = {name: given[name] for name in ("mean", *SCALES) if name in given}
    if not given.get("offsets", True):
        held["offset_std"] = 0.0
    if constant:
        held = dict(zip(SCALES, (1.0, 0.3 * extent, 0.3, 0.1), strict=True)) | held
    best, notes = _choose(Search(blocks, spread, extent, held), given)
    model = _model_of(best, given)
    if radius and model.offsets and not constant:
        model, walk_notes = _for_walk(model, places, radius, _stride(points), given)
        notes += walk_notes
    elif "offset_radius" not in given and gaps.min() / 2 < model.length_scale / 20:
        # Else a sensor that steps to the next place would take its offset along.
        model = dataclasses.replace(model, offset_radius=_rounded(gaps.min() / 2))
    if constant:
        notes.append(f"every reading is {readings[0]:g}, so the scales are placeholders")
    elif count < _FEW_PLACES:
        notes.append(f"{count} place(s) say little about the field, so the scales are rough")

    exact = Posterior(places.take(sample), KERNELS[best.kernel], best.scales, held.get("mean"))
    errors, expected = exact.leave_one_out()
    return Fit(
        model,
        count,
        cv_rmse=math.sqrt(np.mean(errors**2)),
        cv_coverage=float(np.mean(np.heaviside(1.96 * expected - np.abs(errors), 1.0))),
        spread=float(places.means[sample].std()),
        notes=tuple(notes),
    )


def _coerce(fixed: Mapping[str, Any]) -> dict[str, Any]:
    reject_unknown(fixed, [Model])
    given = {s.name: s.coerce(fixed[s.name]) for s in specs(Model) if s.name in fixed}
    if given.keys() >= {"signal_std", "noise_std"}:
        Model(**given)  # refuses a pair too far apart to compute with
    return given


def _padded_bounds(points: Floats, spacing: float, extent: float) -> tuple[float, ...]:
    """Return round bounds with room for one more row of places on each side."""
    padding = np.maximum(
        np.clip(1.5 * spacing, 0.01 * extent, 0.5 * extent), 0.05 * np.ptp(points, axis=0)
    )
    digits = -math.floor(math.log10(padding.min() / 2))
    low = np.floor((points.min(axis=0) - padding) * 10.0**digits)
    high = np.ceil((points.max(axis=0) + padding) * 10.0**digits)
    return tuple(round(float(edge) / 10.0**digits, digits) for edge in (*low, *high))


def _check_inside(points: Floats, site: Model) -> None:
    outside = ((points < site.bounds[:2]) | (points > site.bounds[2:])).any(axis=1)
    if outside.any():
        x, y = points[np.argmax(outside)]
        raise InputError(
            f"the reading at ({x:.10g}, {y:.10g}) is outside bounds {list(site.bounds)}; "
            "widen bounds or leave them out"
        )


def _choose(search: Search, given: Mapping[str, Any]) -> tuple[Candidate, list[str]]:
    """Return the best kernel and scales that the automatic basis can carry."""
    kernels = [given["kernel"]] if "kernel" in given else list(KERNELS)
    free_to_smooth = "length_scale" not in given and not given.get("basis_size")
    options = []
    for kernel in kernels:
        candidate, notes = search.best(kernel), []
        wanted = _model_of(candidate, given)
        if free_to_smooth and wanted.basis_warning():
            candidate = search.best(kernel, shortest=_shortest_carried(wanted))
            notes.append(
                f"length_scale is held at {candidate.scales[1]:.3g}, not {wanted.length_scale:.3g},"
                f" as {MAX_AUTOMATIC_BASIS_SIZE} basis functions carry no finer detail on this "
                "site; map it in parts, or set basis_size"
            )
        bonus = _EVIDENCE_TO_SWITCH if kernel == _USUAL_KERNEL else 0.0
        options.append((candidate.score + bonus, candidate, notes))
    _, best, notes = max(options, key=lambda option: option[0])
    return best, notes


def _shortest_carried(model: Model) -> float:
    while model.basis_warning():
        model = dataclasses.replace(model, length_scale=1.05 * model.length_scale)
    return 1.01 * model.length_scale  # clear of rounding


def _model_of(candidate: Candidate, given: Mapping[str, Any]) -> Model:
    found: dict[str, Any] = dict(zip(SCALES, map(_rounded, candidate.scales), strict=True))
    found["mean"] = round(candidate.mean, 3 - math.floor(math.log10(found["signal_std"])))
    if not given.get("offsets", True):
        found["offset_std"] = 0.0
    return Model(**{"kernel": candidate.kernel, **found, **given})


def _stride(points: Floats) -> float:
    """Return the usual distance from one reading's position to the next."""
    strides = np.hypot(*np.diff(points, axis=0).T)
    return float(np.median(strides[strides > 0])) if strides.any() else math.inf


def _for_walk(
    model: Model, places: Places, radius: float, stride: float, given: Mapping[str, Any]
) -> tuple[Model, list[str]]:
    """Decide which part of a walk's scatter would last if the receiver stood still."""
    if given.keys() & {"offset_std", "noise_std", "offset_radius"}:
        return model, []
    if np.median(places.counts) >= 3 and model.offset_std > model.noise_std:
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


def _rounded(scale: float) -> float:
    return float(f"{scale:.4g}")
