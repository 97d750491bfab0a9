"""Boils the learner's models down to the one that a parameter file can hold."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.evidence.layers import Layer
from kdgp_core.evidence.table import cell_codes
from kdgp_core.evidence.tally import COUNT, SILENCES
from kdgp_core.fit.learn import RUNG, Scales, averaged, ladder, learn
from kdgp_core.fit.posterior import posteriors
from kdgp_core.fit.problem import Data, Problem, problems_of
from kdgp_core.kalman.kernels import KERNELS
from kdgp_core.limits import MAX_AUTOMATIC_BASIS_SIZE
from kdgp_core.model import Model

_USUAL_KERNEL, _EVIDENCE_TO_SWITCH = "matern52", 2.0  # it needs fewer basis functions than 3/2
_ROUGHEST_KERNEL = "matern32"
_CHECKED_PLACES = 1200


class Best(NamedTuple):
    """A model, and how far off each heard place is when the others predict it."""

    model: Model
    errors: Floats
    expected: Floats  # the standard deviation of each error, by the model
    spread: float
    notes: list[str]


def best_model(places: Layer, given: Mapping[str, Any], constant: bool) -> Best:
    """Return the best kernel and scales that the automatic basis can carry."""
    names = given.get("transmitters", ())
    if len(names) != len(places.transmitters):
        names = [str(one) for one in places.transmitters]
    held = {name: value for name, value in given.items() if name != "learn"}
    extent = float(np.ptp(places.positions, axis=0).max()) or 1.0
    if constant:
        held = {
            "signal_std": 1,
            "length_scale": 0.3 * extent,
            "offset_std": 0.3,
            "noise_std": 0.1,
        } | held
    unnamed = {"transmitters": names, "located": (), "locations": ()}
    learner = Model.learning(held | unnamed | {"max_places": _CHECKED_PLACES, "time_scale": 0})
    problems = _problems(learner, places)

    options, scales_to_learn = [], tuple(name for name in learner.learn if name != "kernel")
    # A smooth kernel can read two close passes that disagree as a steep slope.
    kernels = [_ROUGHEST_KERNEL] if places.on_tracks else list(KERNELS)
    for kernel in [given["kernel"]] if "kernel" in given else kernels:
        one = dataclasses.replace(learner, kernel=kernel, learn=scales_to_learn)
        scales, notes = _most_probable(one, problems), []
        wanted = _model_of(one, problems, scales, held)
        if "length_scale" not in held and not held.get("basis_size") and wanted.basis_warning():
            scales = _most_probable(one, problems, shortest=_shortest_carried(wanted))
            notes.append(
                f"length_scale is held at {scales.length:.3g}, not {wanted.length_scale:.3g},"
                f" as {MAX_AUTOMATIC_BASIS_SIZE} basis functions carry no finer detail on this "
                "site; map it in parts, or set basis_size"
            )
        options.append(
            (scales.score + _EVIDENCE_TO_SWITCH * (kernel == _USUAL_KERNEL), one, scales, notes)
        )
    _, one, scales, notes = max(options, key=lambda option: option[0])

    levels, checks, deviations = [], [], []
    for problem in map(_thinned, problems):
        (posterior,), data = posteriors(one.kernel, [(problem, [(1.0, scales)])]), problem.data
        levels.append(posterior.level)
        checks.append(np.array(posterior.leave_one_out())[:, ~data.silent])
        deviations.append(data.levels[~data.silent] - data.levels[~data.silent].mean())
    model = _model_of(one, problems, scales, held, float(np.mean(levels)))
    errors, expected = np.hstack(checks)
    return Best(model, errors, expected, float(np.concatenate(deviations).std()), notes)


def rounded(scale: float) -> float:
    """Keep four digits, as a file that people read should."""
    return float(f"{scale:.4g}")


def _problems(model: Model, places: Layer) -> list[Problem]:
    """Return a problem for each transmitter that was heard."""
    layers, ordered = [], places.take(np.argsort(cell_codes(model, places.positions)))
    for one in np.flatnonzero(places.tally[:, COUNT].any(axis=0)):
        own = ordered._replace(transmitters=np.array([one]), tally=ordered.tally[..., [one]])
        layers.append(own.take(own.tally[:, COUNT, 0] + own.tally[:, SILENCES, 0] > 0))
    return problems_of(model, layers, step=0)


def _thinned(problem: Problem) -> Problem:
    layer, prior, data = problem
    kept = slice(None, None, len(data.levels) // _CHECKED_PLACES + 1)
    return Problem(layer.take(kept), prior, Data(*(part[kept] for part in data)))


def _most_probable(model: Model, problems: list[Problem], shortest: float = 0.0) -> Scales:
    """Climb the ladder of lengths, then a finer one; and average in logarithms."""
    found = []
    for problem in problems:
        lengths = np.unique(np.maximum(ladder(model, problem.layer.positions), shortest))
        lesson = averaged(learn(model, problem, lengths))
        if len(lesson) < 4 and len(lengths) > 1:
            centre = math.exp(sum(weight * math.log(scales.length) for weight, scales in lesson))
            lengths = np.unique(np.maximum(centre * RUNG ** np.linspace(-0.75, 0.75, 5), shortest))
            lesson = averaged(learn(model, problem, lengths))
        logs = np.log(np.maximum([scales[1:] for _, scales in lesson], 1e-300))
        found.append([max(s.score for _, s in lesson), *np.array([w for w, _ in lesson]) @ logs])
    return Scales(float(np.sum(found, axis=0)[0]), *np.exp(np.mean(found, axis=0)[1:]).tolist())


def _shortest_carried(model: Model) -> float:
    while model.basis_warning():
        model = dataclasses.replace(model, length_scale=1.05 * model.length_scale)
    return 1.01 * model.length_scale  # clear of rounding


def _model_of(
    learner: Model,
    problems: list[Problem],
    scales: Scales,
    held: Mapping[str, Any],
    mean: float = 0,
) -> Model:
    noise = math.sqrt(np.mean([prior.noise_std**2 for _, prior, _ in problems]))
    signal = min(scales.signal_std, 5e4 * held.get("noise_std", math.inf))
    offset = math.hypot(scales.offset_std, scales.track_std)
    found = {
        "kernel": learner.kernel,
        "mean": round(mean, 3 - math.floor(math.log10(signal))),
        "signal_std": rounded(signal),
        "length_scale": rounded(scales.length),
        "offset_std": rounded(offset) if learner.offsets else 0.0,
        "noise_std": rounded(max(noise, 1e-4 * signal)),
    }
    return Model(**{**found, **held})
