"""The content of summary.json."""

import math
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import estimate_log
from kdgp_core.gp.screening import screened
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD
from kdgp_survey import Survey
from kdgp_tools.figures.scene import Scene
from kdgp_tools.runs.drive import Outcome
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.scores import Predictions, score, scoring_floor

SUMMARY_VERSION = 1


def describe_map(
    runner: str, name: str, model: Model, scene: Scene, looks: Survey
) -> dict[str, Any]:
    """Return the entries that the runners and `kdgp map` have in common."""
    models = [
        {"transmitter": transmitter}
        | {
            key: float(value) if math.isfinite(value) else None
            for key, value in used._asdict().items()
        }
        for transmitter, used in zip(scene.names, scene.maps.models, strict=True)
    ]
    centre, half_widths = model.box
    return {
        "version": SUMMARY_VERSION,
        "runner": runner,
        "scenario": name,
        "box": {"centre": centre, "half_widths": half_widths},
        "origin": list(scene.survey.origin) or None if scene.survey else None,
        "models": models,
        "dead_share": scene.dead_share() if scene.is_signal else None,
        "readings": int(np.isfinite(looks.levels).sum()),
        "silences": int((looks.levels == NOT_HEARD).sum()),
        "looks": len(looks.levels),
    }


def scores_on_test(
    predictions: Predictions | None, held_out: Survey | None, model: Model
) -> dict[str, float]:
    """Return the entries of `errors` for the test file, if there is one."""
    if not (predictions and held_out):
        return {}
    scores = score(predictions, scoring_floor(held_out, model.floor))
    return {f"test_{name}": value for name, value in scores.items()}


def summarise(
    job: Job, runner: str, outcome: Outcome, scene: Scene, predictions: Predictions | None
) -> dict[str, Any]:
    """Return the summary of a swarm's run."""
    scenario, model = job.scenario, job.scenario.model
    sensor_steps = scenario.source.sensors * job.steps
    errors = {"disagreement": outcome.disagreement}
    if scene.truth is not None:
        # Nobody can know how far below the floor a simulated field goes.
        floor = scenario.world.sensitivity or model.floor or NOT_HEARD
        mean, truth = np.maximum(outcome.mean[0], floor), np.maximum(scene.truth, floor)
        errors |= _scores_on_truth(mean, outcome.variance[0], truth)
    errors |= scores_on_test(predictions, scenario.held_out, model)
    used = {"sensors": scenario.source.sensors, "steps": job.steps}
    if model.is_papers:
        used["basis_size"] = model.basis.size
    return describe_map(runner, scenario.name, model, scene, outcome.looks) | {
        "parameters": scenario.parameters() | used,
        "faults": {
            "loss": job.loss,
            "partition": [job.cut.start, job.cut.stop] if job.cut else None,
        },
        "errors": errors,
        "readings_lost": len(outcome.looks.levels) - outcome.looks_in_map,
        "outliers": _count_outliers(job, outcome.looks),
        "mean_rounds": float(np.mean(outcome.rounds)),
        "steps_per_second": job.steps / outcome.seconds,
        "bytes_per_sensor_step": outcome.bytes_sent / sensor_steps,
        "messages_per_sensor_step": outcome.messages_sent / sensor_steps,
        "notes": scenario.notes,
    }


def _scores_on_truth(mean: Floats, variance: Floats, truth: Floats) -> dict[str, float]:
    return {
        "rmse": float(np.sqrt(np.mean((mean - truth) ** 2))),
        "coverage_95": float(np.mean(np.abs(mean - truth) <= 1.96 * np.sqrt(variance))),
        "truth_std": float(truth.std()),
    }


def _count_outliers(job: Job, looks: Survey) -> int:
    model, gate = job.scenario.model, job.scenario.protocol.outlier_gate
    if model.learn or looks.schedule is None:
        return estimate_log(
            model, looks.positions, looks.levels, looks.schedule, gate=gate
        ).left_out
    rows = np.column_stack([looks.positions, looks.levels])
    steps = np.split(rows, np.flatnonzero(np.diff(looks.schedule[:, 0])) + 1)
    kept = sum(np.isfinite(screened(model, step, gate)[:, 2:]).sum() for step in steps)
    return int(np.isfinite(looks.levels).sum() - kept)
