"""The content of summary.json."""

import math
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Estimate, estimate_log
from kdgp_core.estimator.restart import impossible
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD
from kdgp_survey import Survey
from kdgp_tools.figures.scene import Scene
from kdgp_tools.runs.drive import Outcome
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.scores import Predictions, score, scoring_floor

SUMMARY_VERSION = 1


def describe_map(
    runner: str, name: str, model: Model, scene: Scene, scans: Survey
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
        "dead_share": scene.dead_share() if scene.has_dead_zones else None,
        "threshold_source": (scene.threshold_source or "none") if scene.is_signal else None,
        "radio": scene.survey.radio or None if scene.survey else None,
        "known_share": scene.known_share(),
        "readings": int(np.isfinite(scans.levels).sum()),
        "silences": int((scans.levels == NOT_HEARD).sum()),
        "looks": len(scans.levels),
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
    return describe_map(runner, scenario.name, model, scene, outcome.scans) | {
        "parameters": scenario.parameters() | used,
        "faults": {
            "loss": job.loss,
            "partition": [job.cut.start, job.cut.stop] if job.cut else None,
        },
        "errors": errors,
        "readings_lost": len(outcome.scans.levels) - outcome.scans_in_map,
        "outliers": _left_out_of_run(job, outcome.scans),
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


def count_left_out(model: Model, gate: float, levels: Floats, estimate: Estimate) -> int:
    """Return how many levels that were heard the map lacks: impossible ones, and outdated ones."""
    return int(impossible(model, levels, gate).sum()) + estimate.outdated


def _left_out_of_run(job: Job, scans: Survey) -> int:
    model, protocol = job.scenario.model, job.scenario.protocol
    if model.time_scale:  # nothing is outdated, so the readings need not be run again
        return int(impossible(model, scans.levels, protocol.outlier_gate).sum())
    estimate = estimate_log(model, scans.positions, scans.levels, scans.schedule, protocol)
    return count_left_out(model, protocol.outlier_gate, scans.levels, estimate)
