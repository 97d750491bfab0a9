"""How good a run's maps are, and what they cost."""

from typing import Any, NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.gp.screening import plausible
from kdgp_tools.runs.drive import Outcome, Swarm
from kdgp_tools.runs.job import Job

SUMMARY_VERSION = 1


class Predictions(NamedTuple):
    """At each held-out position: the mean of its scans, NaN if none was heard, and ours."""

    points: Floats
    target: Floats
    mean: Floats
    std: Floats  # for the long-run mean of a receiver placed there


def predict_held_out(job: Job, swarm: Swarm) -> Predictions | None:
    """Ask the swarm about the distinct positions of the test file, if there is one."""
    held_out = job.scenario.held_out
    if held_out is None:
        return None
    points, target = held_out.site_means()
    points = np.vstack([points, held_out.unheard])
    target = np.concatenate([target, np.full(len(held_out.unheard), np.nan)])
    mean, variance = swarm.predict(points)
    return Predictions(
        points, target, mean, np.sqrt(variance + job.scenario.model.receiver_variance)
    )


def summarise(
    job: Job, runner: str, outcome: Outcome, truth: Floats | None, predictions: Predictions | None
) -> dict[str, Any]:
    """Return the content of summary.json."""
    scenario, basis = job.scenario, job.scenario.model.basis
    sensor_steps = scenario.source.sensors * job.steps
    spread = max(float(np.ptp(maps, axis=0).max()) for maps in (outcome.mean, outcome.variance))
    errors = {"disagreement": spread}
    if truth is not None:
        errors |= _score("", outcome.mean[0] - truth, np.sqrt(outcome.variance[0]))
        errors["truth_std"] = float(truth.std())
    if predictions:
        heard = np.isfinite(predictions.target)
        errors |= _score(
            "test_", (predictions.mean - predictions.target)[heard], predictions.std[heard]
        )
    used = {"sensors": scenario.source.sensors, "steps": job.steps, "basis_size": basis.size}
    return {
        "version": SUMMARY_VERSION,
        "runner": runner,
        "scenario": scenario.name,
        "parameters": scenario.parameters() | used,
        "box": {"centre": basis.centre, "half_widths": basis.half_widths},
        "faults": {
            "loss": job.loss,
            "partition": [job.cut.start, job.cut.stop] if job.cut else None,
        },
        "errors": errors,
        "readings": len(outcome.readings),
        "readings_lost": len(outcome.readings) - outcome.readings_in_map,
        "outliers": _count_outliers(job, outcome),
        "mean_rounds": float(np.mean(outcome.rounds)),
        "steps_per_second": job.steps / outcome.seconds,
        "bytes_per_sensor_step": outcome.bytes_sent / sensor_steps,
        "messages_per_sensor_step": outcome.messages_sent / sensor_steps,
        "notes": scenario.notes,
    }


def _score(prefix: str, error: Floats, std: Floats) -> dict[str, float]:
    return {
        f"{prefix}rmse": float(np.sqrt(np.mean(error**2))),
        f"{prefix}coverage_95": float(np.mean(np.abs(error) <= 1.96 * std)),
    }


def _count_outliers(job: Job, outcome: Outcome) -> int:
    rows = np.array(outcome.readings, dtype=float).reshape(-1, 5)
    model, gate = job.scenario.model, job.scenario.protocol.outlier_gate
    steps = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
    return sum(int((~plausible(model, step[:, 2:4], step[:, 4], gate)).sum()) for step in steps)
