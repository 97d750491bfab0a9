"""Writes the files that a run leaves behind."""

import csv
import json
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.gp.filter import GridMap
from kdgp_core.gp.grid import grid_axes
from kdgp_tools.figures import Frame, draw_animation, draw_map
from kdgp_tools.plan.topology import links_between
from kdgp_tools.runs.drive import Outcome
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.scores import Predictions, summarise

FILES = ("map.npz", "measurements.csv", "predictions.csv", "summary.json", "map.png", "map.gif")


def prepare_folder(folder: Path, inputs: Iterable[str]) -> None:
    """Make sure, before the run, that its results can be written and will replace no input."""
    targets = {os.path.realpath(folder / name) for name in FILES}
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


def write_report(
    folder: Path, job: Job, runner: str, outcome: Outcome, predictions: Predictions | None
) -> dict[str, Any]:
    """Write all files, and return the summary. An earlier run's files stay until all are ready."""
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as partial:
        summary = _write(Path(partial), job, runner, outcome, predictions)
        for name in FILES:
            if Path(partial, name).exists():
                Path(partial, name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)  # it would pass for this run's
    return summary


def _write(
    folder: Path, job: Job, runner: str, outcome: Outcome, predictions: Predictions | None
) -> dict[str, Any]:
    scenario, survey, unit = job.scenario, job.scenario.survey, job.scenario.display.unit
    x, y = grid_axes(scenario.model.bounds, scenario.display.grid_cells)
    frames = [_frame(job, step, estimate) for step, estimate in outcome.frames.items()]
    final = _frame(job, job.steps, GridMap(x, y, outcome.mean[0], outcome.variance[0]))
    arrays: dict[str, Any] = {"x": x, "y": y, "mean": outcome.mean, "variance": outcome.variance}
    if final.truth is not None:
        arrays["truth"] = final.truth
    np.savez(folder / "map.npz", **arrays)
    _write_csv(folder / "measurements.csv", ("step", "sensor", "x", "y", "value"), outcome.readings)
    if predictions:
        rows = np.column_stack([predictions.points, predictions.mean, predictions.std]).tolist()
        _write_csv(folder / "predictions.csv", ("x", "y", "mean", "std"), rows)
    summary = summarise(job, runner, outcome, final.truth, predictions)
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")

    title = f"{scenario.name}: {counted(scenario.source.sensors, 'sensor')}"
    data, length_unit = (survey.site_means(), survey.length_unit) if survey else (None, "")
    draw_map(folder / "map.png", final, unit, title, data, length_unit)
    if len(frames) > 1:
        draw_animation(folder / "map.gif", frames, unit, title, length_unit)
    return summary


def counted(count: int, noun: str) -> str:
    """Return words such as "1 step" or "2 steps"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def _frame(job: Job, step: int, estimate: GridMap) -> Frame:
    scenario = job.scenario
    positions = scenario.source.positions(step)
    links = links_between(scenario.neighbours, positions, scenario.protocol.radio_range)
    truth = scenario.source.truth(step, estimate.x, estimate.y)
    return Frame(step, estimate, truth, positions, links)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[float]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
