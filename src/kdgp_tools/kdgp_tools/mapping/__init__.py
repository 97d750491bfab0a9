"""A log in, a map out: the swarm's estimator, run once, with no swarm and no ROS."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from kdgp_core.config.params import reject_unknown
from kdgp_core.config.paths import user_path
from kdgp_core.estimator import Estimate, SiteMap, estimate_log
from kdgp_core.geometry.plan_file import plan_files
from kdgp_core.model import LEARNABLE, Model
from kdgp_core.settings import Display, Protocol
from kdgp_survey import Survey, SurveyOptions
from kdgp_tools.figures.scene import Scene
from kdgp_tools.figures.style import count
from kdgp_tools.mapping.validation import FOLDS, cross_validate
from kdgp_tools.processes.surroundings import with_floor_plan
from kdgp_tools.processes.surveyed import load_survey
from kdgp_tools.runs.job import check_memory, maps_bytes
from kdgp_tools.runs.progress import stages
from kdgp_tools.runs.report import prepare_folder, write_results
from kdgp_tools.runs.scores import predict_held_out
from kdgp_tools.runs.summary import count_left_out, describe_map, scores_on_test

__all__ = ["MappedLog", "map_log"]

# Of the protocol, only outlier_gate and history matter.
GROUPS = SurveyOptions, Model, Display, Protocol
_BIG_LOG_BYTES, _PATIENCE_SECONDS = 200_000, 3.0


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
    """
    reject_unknown(parameters, GROUPS)
    values = {name: str(v) if isinstance(v, Path) else v for name, v in parameters.items()}
    if not Model.pick({"time_scale": values.get("time_scale", 0)}).time_scale:
        values.setdefault("learn", [name for name in LEARNABLE if name not in values])
    options = SurveyOptions.pick(values | {"survey": str(path)})
    protocol = Protocol.pick(values)
    display, plan = with_floor_plan(Display.pick(values))

    with stages(3 + FOLDS, _bar_delay(path) if progress else math.inf) as begin:
        begin("reading")
        survey, held_out, model, notes = load_survey(options, values, str(test), plan)
        display = dataclasses.replace(display, unit=display.unit or survey.unit)
        check_memory(maps_bytes(model, display), "grid_cells")
        if out is not None:
            inputs = *options.files, str(test), *plan_files(display.floor_plan)
            prepare_folder(user_path(str(out)), inputs)

        begin("mapping")
        estimate = estimate_log(model, survey.positions, survey.levels, survey.schedule, protocol)
        maps, name = estimate.maps(display.grid_cells), Path(path).absolute().stem
        scene = Scene(
            maps,
            model.names,
            display,
            f"{name}: {count(len(survey.heard.values), 'reading')}",
            length_unit=survey.length_unit or "m" * (plan is not None),
            routers=model.known_positions,
            plan=plan,
            survey=survey,
        )
        predictions = predict_held_out(held_out, estimate.predict_each, maps.models)
        split, scores = cross_validate(survey, model, protocol, estimate, lambda: begin("checking"))
        summary = describe_map("map", name, model, scene, survey) | {
            "parameters": model.as_dict()
            | display.as_dict()
            | survey.options.as_dict()
            | {"outlier_gate": protocol.outlier_gate},
            "errors": {f"cv_{key}": value for key, value in scores.items()}
            | scores_on_test(predictions, held_out, model),
            "cross_validation": split,
            "rows": survey.rows,
            "left_out": survey.left_out,
            "readings_lost": 0,
            "outliers": count_left_out(model, protocol.outlier_gate, survey.levels, estimate),
            "notes": [*notes, *filter(None, [model.warning()])],
        }
        if out is not None:
            begin("writing")
            write_results(user_path(str(out)), scene, survey, predictions, summary)
    return MappedLog(maps, estimate, survey, summary)


def _bar_delay(path: str | Path) -> float:
    """A big log gets its progress bar at once, and any other once it takes long."""
    file = user_path(str(path))
    return 0.0 if file.is_file() and file.stat().st_size > _BIG_LOG_BYTES else _PATIENCE_SECONDS
