"""Bytes sent on the plume, against the paper's dense H_r in every round, and a state's size."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from benchmarks.step import MODEL, Node, readings
from kdgp_core.protocol import snapshot
from kdgp_core.protocol.consensus import dual_extrema
from kdgp_core.settings import Protocol
from kdgp_tools.plan.scenario import load_scenario
from kdgp_tools.runs.drive import drive
from kdgp_tools.runs.in_process import InProcessSwarm
from kdgp_tools.runs.job import Job


def rounds_to_converge(neighbours: list[tuple[int, ...]]) -> int:
    """Count the rounds after which every sensor holds every column."""
    held, rounds = np.eye(len(neighbours)), 0
    while not held.all():
        held = np.array([dual_extrema(held[[r, *heard]]) for r, heard in enumerate(neighbours)])
        rounds += 1
    return rounds


def state_kilobytes(moving: bool) -> float:
    """Return the size of a snapshot with a full window."""
    node = Node(MODEL)
    for _, _, columns in islice(readings(moving), 2 * Protocol.history):
        node.step(columns)
    return len(snapshot.dump(node.history, 0)) / 1e3


def measure() -> Iterator[tuple[str, str]]:
    job = Job.of(load_scenario("plume", {"basis_size": 300}))
    sensors, rounds = job.scenario.source.sensors, rounds_to_converge(job.scenario.neighbours)
    dense = 8 * (job.scenario.model.basis.size + 1) * sensors * rounds
    outcome = drive(job, InProcessSwarm(job), animate=False)
    sent, messages = (n / sensors / job.steps for n in (outcome.bytes_sent, outcome.messages_sent))
    measured = (
        f"{dense / sent:,.0f} times fewer: {sent:,.0f} in {messages:.1f} messages against "
        f"{dense:,} in {rounds} rounds"
    )
    yield "Bytes per sensor and step, against the dense H_r", measured
    fixed, moving = state_kilobytes(moving=False), state_kilobytes(moving=True)
    yield "A checkpoint or state transfer", f"{fixed:,.0f} kB fixed, {moving:,.0f} kB moving"
