"""Writes the files that a run leaves behind."""

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.kalman.filter import GridMap
from kdgp_survey import Survey
from kdgp_tools.figures import Frame, Scene, draw_animation
from kdgp_tools.figures.style import count
from kdgp_tools.processes.topology import links_between
from kdgp_tools.runs.drive import Outcome
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.map_files import MAP_FILES, staged_results, users_own, write_map_files
from kdgp_tools.runs.scores import Predictions
from kdgp_tools.runs.summary import summarise
from kdgp_tools.runs.tables import (
    TABLE_FILES,
    write_measurements,
    write_predictions,
    write_suggestions,
)
from kdgp_tools.runs.wording import facts

FILES = (*MAP_FILES, *TABLE_FILES, "summary.json", "map.gif")


def prepare_folder(folder: Path, inputs: Iterable[str]) -> None:
    """Make sure, before the run, that its results can be written and will replace no input."""
    targets = {os.path.realpath(folder / name) for name in set(FILES) - users_own(folder)}
    for path in inputs:
        if path and os.path.realpath(user_path(path)) in targets:
            raise InputError(f"the results would replace {path}; choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another --out"
        ) from None


def write_results(
    folder: Path,
    scene: Scene,
    scans: Survey,
    predictions: Predictions | None,
    summary: Mapping[str, Any],
    frames: Iterable[Frame] = (),
    **more_arrays: Any,
) -> None:
    """Write all files. An earlier run's stay until all are ready."""
    with staged_results(folder, FILES) as scratch:
        write_map_files(scratch, scene, facts(summary), **more_arrays)
        write_measurements(scratch, scans, scene.names)
        if suggestions := summary.get("suggestions"):
            write_suggestions(scratch, np.array(suggestions), scene.survey)
        if predictions:
            write_predictions(scratch, predictions, scene.names, scene.survey)
        (scratch / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
        if len(frames := list(frames)) > 1:
            unit, title = scene.display.unit, scene.title
            draw_animation(scratch / "map.gif", frames, unit, title, scene.length_unit)


def write_report(
    folder: Path, job: Job, runner: str, outcome: Outcome, predictions: Predictions | None
) -> dict[str, Any]:
    """Write the results of a swarm's run, and return its summary."""
    scenario, survey = job.scenario, job.scenario.survey
    final = _frame(job, job.steps, outcome.maps.strongest())
    scene = Scene(
        outcome.maps,
        scenario.model.names,
        scenario.display,
        f"{scenario.name}: {count(scenario.source.sensors, 'sensor')}",
        job.steps,
        scenario.length_unit,
        sensors=final.positions,
        links=final.links,
        routers=scenario.routers,
        plan=scenario.plan,
        walls=scenario.world.walls,
        truth=final.truth,
        survey=survey or outcome.scans,
        threshold_source=scenario.threshold_source,
        locations=outcome.locations,
    )
    summary = summarise(job, runner, outcome, scene, predictions)
    frames = [_frame(job, step, estimate) for step, estimate in outcome.frames.items()]
    each = {"mean": outcome.mean, "variance": outcome.variance}
    write_results(folder, scene, outcome.scans, predictions, summary, frames, **each)
    return summary


def _frame(job: Job, step: int, estimate: GridMap) -> Frame:
    scenario = job.scenario
    positions = scenario.source.positions(step)
    links = links_between(scenario.neighbours, positions, scenario.protocol.radio_range)
    truth = scenario.source.truth(step, estimate.x, estimate.y)
    return Frame(step, estimate, truth, positions, links)
