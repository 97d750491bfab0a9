"""The plume on 100 real nodes, against bare rclpy passing the same messages."""

import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from kdgp_bringup.plan import estimator_processes
from kdgp_bringup.runs.drive import drive
from kdgp_bringup.runs.job import Job
from kdgp_bringup.runs.over_dds import dds_swarm
from kdgp_bringup.scenario import load_scenario
from kdgp_core.protocol.packet import Packet

STEPS = 100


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
        path.write_text(json.dumps(plan | {"payload": payload}))
        children = []
        for host in range(len(hosts)):
            command = [sys.executable, "-m", "benchmarks.bare", str(path), str(host)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            children.append(stack.enter_context(subprocess.Popen(command, **pipes)))
            stack.callback(children[-1].kill)
        for child in children:
            child.stdout.readline()
        for child in children:
            child.stdin.write(b"go\n")
        return max(float(child.stdout.readline()) for child in children)


def measure() -> Iterator[tuple[str, str]]:
    # A short window, so that every node filters in nearly every step though nobody reads its map.
    job = Job.of(load_scenario("plume", {"steps": STEPS, "history": 16}))
    with dds_swarm(job) as swarm:
        outcome = drive(job, swarm, animate=False)
    rounds = round(outcome.messages_sent / job.scenario.source.sensors)
    bare = bare_seconds(job, rounds, outcome.bytes_sent / outcome.messages_sent)
    measured = (
        f"{outcome.seconds / bare:.2f} times as long: {outcome.seconds:.1f} s against "
        f"{bare:.1f} s for {rounds:,} messages a node; "
        f"{STEPS / outcome.seconds:.1f} steps a second"
    )
    yield "The plume on 100 real nodes, against bare rclpy", measured
