"""The plume on 100 real nodes, against bare rclpy passing the same messages."""

import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from kdgp_core.protocol.wire.packet import Packet
from kdgp_tools.processes.scenario import load_scenario
from kdgp_tools.processes.swarm import estimator_processes
from kdgp_tools.runs.drive import drive
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.over_dds import dds_swarm

STEPS, REPEATS = 40, 7


def bare_seconds(job: Job, rounds: int, message_bytes: float) -> float:
    """Pass as many messages of the same mean size, over the same links and processes."""
    hosts = [
        [values["sensor_id"] for values in process.parameters.values() if "sensor_id" in values]
        for process in estimator_processes(job.scenario)
    ]
    payload = round((message_bytes - Packet.empty(0).size()) / 8) * 8
    plan = {"neighbours": job.scenario.neighbours, "hosts": hosts, "rounds": rounds}
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        path = Path(folder, "job.json")
        path.write_text(json.dumps(plan | {"payload": payload, "steps": job.steps}))
        command = [sys.executable, "-m", "benchmarks.bare", str(path)]
        for host in range(len(hosts)):
            stack.callback(stack.enter_context(subprocess.Popen([*command, str(host)])).terminate)
        return float(subprocess.check_output(command, timeout=600))


def measure() -> Iterator[tuple[str, str]]:
    # A short window, so that every node filters in most steps though nobody reads its map.
    job = Job.of(load_scenario("plume", {"steps": STEPS, "history": 8, "basis_size": 300}))
    ours, bare = [], []
    for _ in range(REPEATS):
        with dds_swarm(job) as swarm:
            outcome = drive(job, swarm, animate=False)
        rounds = round(outcome.messages_sent / job.scenario.source.sensors)
        ours.append(outcome.seconds)
        bare.append(bare_seconds(job, rounds, outcome.bytes_sent / outcome.messages_sent))
    ratios = sorted(a / b for a, b in zip(ours, bare, strict=True))
    measured = (
        f"{median(ratios):.1f} times as long ({ratios[0]:.1f} to {ratios[-1]:.1f}): "
        f"{STEPS / median(ours):.1f} steps a second against {STEPS / median(bare):.1f}"
    )
    yield "The plume on 100 real nodes, against bare rclpy", measured
