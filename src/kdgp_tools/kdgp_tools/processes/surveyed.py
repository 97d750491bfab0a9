"""A survey's site and model, for the runners and for `kdgp map`."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.geometry.bounds import bounds_around, within
from kdgp_core.geometry.floor_plan import FloorPlan, look_up
from kdgp_core.geometry.places import is_walk, label_distinct
from kdgp_core.model import LEARNABLE, Model, trend_for
from kdgp_core.settings import Display, Protocol
from kdgp_survey import Survey, read_held_out
from kdgp_survey.located import with_known_positions
from kdgp_survey.timing import note_on_span
from kdgp_tools.processes.fitting import fit_survey
from kdgp_tools.processes.threshold import display_for
from kdgp_tools.processes.tracks import track_order

_OFF_THE_PLAN = 0.2  # of the scans; fewer may just be a SLAM map's speckles
_LENGTH_SCALES_REACHED = 3


class Surveyed(NamedTuple):
    """`notes` are what to tell the user."""

    survey: Survey
    held_out: Survey | None
    model: Model
    display: Display
    threshold_source: str | None
    notes: list[str]


def load_survey(
    survey: Survey, values: Mapping[str, Any], test: str, display: Display, plan: FloorPlan | None
) -> Surveyed:
    """Read a survey's `test` file, and complete the display and the model that `values` begin.

    What they leave open is either fitted now, for the paper's filter, or learnt along the way.
    """
    held_out = read_held_out(test, survey.options, survey) if test else None
    names = Model.pick({"transmitters": values.get("transmitters")}).transmitters
    survey, held_out = survey.select(names), held_out and held_out.select(names)
    survey, held_out = survey.on_plan(plan), held_out and held_out.on_plan(plan)
    given = {name: values[name] for name in Model().as_dict() if name in values}
    unit = str(values.get("unit") or survey.unit)
    is_other = not (survey.radio or unit)  # a freezer's levels only look like dBm
    given = ({"trend": "constant"} if is_other else trend_for(unit)) | given | survey.model_values()
    model = Model.pick(given)
    if not model.time_scale and (span := note_on_span(survey)):
        survey.notes.append(span)
    notes = notes_on(survey.options.survey, survey)
    if "bounds" in given:
        _check_inside(survey, model.bounds)
    if _is_fitted_first(model, survey, values):
        fitted = fit_survey(survey, given)
        model, reach = fitted.model, _LENGTH_SCALES_REACHED * fitted.model.length_scale
        notes += fitted.notes
    else:
        learn = [name for name in LEARNABLE if name in model.learn or name not in given]
        model = Model.pick({"bounds": bounds_around(survey.positions), **given, "learn": learn})
        reach = float(np.ptp(np.reshape(model.bounds, (2, 2)), axis=0).max())
    if plan and (misfit := _misfit(plan, survey.positions)):
        notes.append(f"{misfit}; check its origin and resolution")
    if "bounds" not in given:
        corners = np.reshape([*model.locations, *(plan.known_bounds if plan else ())], (-1, 2))
        wanted = np.vstack([corners, held_out.positions]) if held_out else corners
        model = _covering(model, wanted, reach)
    if held_out:
        notes += notes_on_test(test, held_out, model)
    return Surveyed(survey, held_out, model, *display_for(survey, display, values), notes)


def with_located(model: Model, path: str) -> Model:
    """Place a simulation's transmitters as the file at `path` says."""
    nothing = Survey(np.empty((0, 2)), np.empty((0, len(model.names))), model.transmitters)
    return dataclasses.replace(model, **with_known_positions(nothing, path, "").model_values())


def notes_on(path: str, survey: Survey) -> list[str]:
    """Return a survey's notes, each with its file's name."""
    return [f"{Path(path).name}: {note}" for note in survey.notes]


def notes_on_test(path: str, held_out: Survey, model: Model) -> list[str]:
    """Return the test file's notes, and one on its positions that are off the map."""
    outside = ~within(model.bounds, held_out.place_levels()[0])
    note = (
        f"{Path(path).name}: {outside.sum():,} of {len(outside):,} positions are off the map, "
        "where the prior is all there is; check that both use the same coordinates"
    )
    return notes_on(path, held_out) + [note] * bool(outside.any())


def _misfit(plan: FloorPlan, positions: Floats) -> str:
    if not within(plan.known_bounds, positions).any():
        return "no reading lies on the floor plan"
    off = float(look_up(plan.unexplored, plan.to_cells(positions), True).mean())
    return f"{off:.0%} of the scans lie where the floor plan shows no floor" * (off > _OFF_THE_PLAN)


def _is_fitted_first(model: Model, survey: Survey, values: Mapping[str, Any]) -> bool:
    """Tell whether the paper's filter is wanted, as it always is for a changing field.

    A recording is learnt, as its swarm would. So are a walk, whose close passes the filter takes
    for a slope, and a survey with silences.
    """
    is_set = [name in values for name in LEARNABLE]
    if model.learn or not model.uses_filter:
        return False
    if model.time_scale or all(is_set) or Protocol.pick(values).encoding == "basis":
        return True
    walked = is_walk(label_distinct(survey.positions)) and track_order(survey) is not None
    return survey.schedule is None and not survey.silences and (any(is_set) or not walked)


def _check_inside(survey: Survey, bounds: Sequence[float]) -> None:
    outside = ~within(bounds, survey.positions)
    if outside.any() and survey.origin:
        raise InputError(
            f"from the origin {list(survey.origin)}, readings lie outside bounds "
            f"{list(bounds)}; give the --origin that the bounds were made for, or widen them"
        )
    if outside.any():
        x, y = survey.positions[np.argmax(outside)]
        raise InputError(
            f"the reading at ({x:.10g}, {y:.10g}) is outside bounds {list(bounds)}; "
            "widen bounds or leave them out"
        )


def _covering(model: Model, points: Floats, reach: float) -> Model:
    """Widen the site to `points`, as far as the readings can say anything."""
    low, high = np.reshape(model.bounds, (2, 2))
    points = np.vstack([low, high, np.clip(points, low - reach, high + reach)])
    return dataclasses.replace(model, bounds=(*points.min(axis=0), *points.max(axis=0)))
