"""A log in, a map out: the swarm's estimator, run once, with no swarm and no ROS."""

import gc
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from kdgp_core.config.params import reject_unknown
from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.estimator import Estimate, SiteMap, estimate_log
from kdgp_core.geometry.plan_file import plan_files
from kdgp_core.model import LEARNABLE, Model
from kdgp_core.settings import Display, Protocol
from kdgp_survey import Survey, SurveyOptions, read_floors, read_survey
from kdgp_tools.figures.scene import Scene
from kdgp_tools.figures.style import count
from kdgp_tools.mapping import changing
from kdgp_tools.mapping.changes import Changes, planned, with_transmitters
from kdgp_tools.mapping.floors import Floor, lay_out
from kdgp_tools.mapping.validation import FOLDS, cross_validate
from kdgp_tools.page import write_page
from kdgp_tools.page.content import content
from kdgp_tools.processes.fitting import is_changing
from kdgp_tools.processes.surveyed import Surveyed, load_survey
from kdgp_tools.runs.job import check_memory, maps_bytes
from kdgp_tools.runs.map_files import staged_results
from kdgp_tools.runs.progress import stages
from kdgp_tools.runs.report import FILES, prepare_folder, write_results
from kdgp_tools.runs.scores import predict_held_out
from kdgp_tools.runs.summary import count_left_out, describe_map, scores_on_test
from kdgp_tools.runs.wording import facts

__all__ = ["MappedLog", "map_floors", "map_log"]

# Of the protocol, only outlier_gate and history matter.
GROUPS = SurveyOptions, Model, Display, Protocol
_BIG_LOG_BYTES, _PATIENCE_SECONDS = 200_000, 3.0
_STAGES = 2 + FOLDS  # of each floor, once the log is read
_NOT_METRES = dict.fromkeys(("km", "dm", "cm", "mm", "ft", "in"), "convert them") | {
    "px": "add --floor-plan and --resolution"
}


class MappedLog(NamedTuple):
    """`summary` is the content of summary.json."""

    maps: SiteMap
    estimate: Estimate
    survey: Survey
    summary: Mapping[str, Any]


def map_log(
    path: str | Path,
    out: str | Path | None = None,
    *,
    test: str | Path = "",
    progress: bool = False,
    **parameters: Any,
) -> MappedLog:
    """Map the log at `path`, and write the files of `kdgp map` into the folder `out`, if given.

    `parameters` are those of the survey, the model and the display, such as `value_column="AP*"`.
    What they leave open of the model is learnt. `test` is a log to predict and to score against.
    A log of several floors is refused, and is for `map_floors`.
    """
    (result,) = map_each(path, out, test, progress, parameters, lambda o: {"": read_survey(o)})
    return result


def map_floors(
    path: str | Path,
    out: str | Path | None = None,
    *,
    test: str | Path = "",
    progress: bool = False,
    **parameters: Any,
) -> dict[str, MappedLog]:
    """Do as `map_log` for each floor, by its name. A log that is not split has the one name ""."""
    results = map_each(path, out, test, progress, parameters)
    return {result.summary["floor"] or "": result for result in results}


def map_each(
    path: str | Path,
    out: str | Path | None,
    test: str | Path,
    progress: bool,
    parameters: Mapping[str, Any],
    read: Callable[[SurveyOptions], dict[str, Survey]] = read_floors,
    changes: Changes | None = None,
) -> Iterator[MappedLog]:
    """Yield floor after floor, so that a caller need not hold every estimate at once."""
    reject_unknown(parameters, GROUPS)
    values = {name: _as_text(value) for name, value in parameters.items()}
    if not is_changing(values):
        values.setdefault("learn", [name for name in LEARNABLE if name not in values])
    options = SurveyOptions.pick(values | {"survey": str(path)})
    protocol, top = Protocol.pick(values), None if out is None else user_path(str(out))
    name = Path(path).absolute().stem

    with stages(1 + _STAGES, _bar_delay(path) if progress else math.inf) as bar:
        bar.begin("reading")
        floors = lay_out(read(options), values, str(test))
        if changes and len(floors) > 1:
            raise InputError("a plan is for one floor, and this log has several; add --where")
        # Whatever can be refused is refused before the first result is replaced.
        loaded = [_load(floor, values) for floor in floors]
        if top:
            plans = [file for floor in floors for file in plan_files(floor.display.floor_plan)]
            inputs = [*options.files, str(test), changes.candidates if changes else ""]
            for folder in dict.fromkeys(["", *(floor.folder for floor in floors)]):
                prepare_folder(top / folder, [*inputs, *plans])
        bar.expect(1 + len(floors) * _STAGES)
        pages = []
        for floor, surveyed in zip(floors, loaded, strict=True):
            if floor is not floors[0]:
                gc.collect()  # an estimate refers to itself, and so outlives its last use
            result, scene = _map(name, floor, surveyed, protocol, top, bar.begin, changes)
            if top and floor.folder:
                pages.append(content(scene, facts(result.summary), floor.name))
            yield result
            del result, scene
    if top and floors[0].folder:
        with staged_results(top, FILES) as scratch:
            write_page(scratch, pages)


def _load(floor: Floor, values: Mapping[str, Any]) -> Surveyed:
    survey = floor.survey
    if is_changing(values):
        survey, values = changing.with_steps(survey, values)
    surveyed = load_survey(survey, values, floor.test, floor.display, floor.plan)
    check_memory(maps_bytes(surveyed.model, surveyed.display), "grid_cells")
    return surveyed


def _map(
    name: str,
    floor: Floor,
    surveyed: Surveyed,
    protocol: Protocol,
    out: Path | None,
    begin: Callable[[str], None],
    changes: Changes | None,
) -> tuple[MappedLog, Scene]:
    survey, held_out, model, display, threshold_source, notes = surveyed
    candidates = changes.read_candidates(survey) if changes else None  # to refuse them at once
    begin("mapping")
    estimate = estimate_log(model, survey.positions, survey.levels, survey.schedule, protocol)
    maps, steps = estimate.maps(display.grid_cells), 0
    if model.time_scale and survey.schedule is not None:
        steps = int(survey.schedule[:, 0].max())
    title = f"{name}, floor {floor.name}" if floor.name else name
    scene = Scene(
        maps,
        model.names,
        display,
        f"{title}: {count(len(survey.heard.values), 'reading')}",
        steps,
        survey.length_unit or "m" * (floor.plan is not None),
        routers=model.known_positions,
        plan=floor.plan,
        survey=changing.latest(survey, model) if steps else survey,
        threshold_source=threshold_source,
        locations=estimate.locations,
    )
    if scene.locations and (cure := _NOT_METRES.get(survey.length_unit.lower())):
        notes.append(
            f"a signal's model takes the positions for metres, but they and each radius are in "
            f"{survey.length_unit}; {cure} for a truer map"
        )
    shown, before, scans = estimate, scene, survey
    if changes:
        shown, scene, suggestions, doubts = planned(estimate, scene, changes, candidates)
        notes += doubts
        scans = with_transmitters(survey, model.names, scene.names)
        held_out = held_out and with_transmitters(held_out, model.names, scene.names)
    predictions = predict_held_out(held_out, shown.predict_each, scene.maps.models)
    checked = changing.remembered(survey, model) if steps else survey
    split, scores = cross_validate(checked, model, protocol, estimate, lambda: begin("checking"))
    summary = describe_map("map", name, model, scene, survey) | {
        "parameters": model.as_dict()
        | display.as_dict()
        | survey.options.as_dict()
        | {"outlier_gate": protocol.outlier_gate},
        "errors": {f"cv_{key}": value for key, value in scores.items()}
        | scores_on_test(predictions, held_out, model),
        "cross_validation": split,
        "floor": floor.name or None,
        "folder": floor.folder,
        "rows": survey.rows,
        "left_out": survey.left_out,
        "readings_lost": 0,
        "outliers": count_left_out(model, protocol.outlier_gate, survey.levels, estimate),
        "notes": [*notes, *filter(None, [model.warning()])],
    }
    if changes:
        summary["dead_share_before"] = before.dead_share() if before.has_dead_zones else None
        summary["suggestions"] = suggestions.tolist()
    if out:
        begin("writing")
        frames = changing.frames(survey, model, protocol, display) if steps else ()
        write_results(out / floor.folder, scene, scans, predictions, summary, frames)
    return MappedLog(scene.maps, shown, survey, summary), scene


def _as_text(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_as_text, value))
    return str(value) if isinstance(value, Path) else value


def _bar_delay(path: str | Path) -> float:
    """A big log gets its progress bar at once, and any other once it takes long."""
    file = user_path(str(path))
    return 0.0 if file.is_file() and file.stat().st_size > _BIG_LOG_BYTES else _PATIENCE_SECONDS
