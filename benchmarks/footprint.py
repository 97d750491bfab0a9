"""One sensor's process at E = 400, as a member of the plume's 100."""

import dataclasses
import os
import time
from collections.abc import Iterator
from pathlib import Path

from kdgp_tools.processes.process import Process
from kdgp_tools.processes.scenario import load_scenario
from kdgp_tools.runs.drive import drive
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.over_dds import dds_swarm, swarm_plan

IDLE_SECONDS = 20


def with_first_sensor_alone(job: Job, namespace: str) -> list[Process]:
    first, *others = swarm_plan(job, namespace)
    flag, alone, *rest = first.arguments
    return [
        dataclasses.replace(first, label="alone", arguments=(flag, alone)),
        dataclasses.replace(first, arguments=(flag, *rest)),
        *others,
    ]


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def measure() -> Iterator[tuple[str, str]]:
    job = Job.of(load_scenario("plume", {"steps": 80, "basis_size": 400}))
    with dds_swarm(job, with_first_sensor_alone) as swarm:
        pid = swarm.supervisor.children["alone"].pid
        started = cpu_seconds(pid)
        drive(job, swarm)
        busy, end = cpu_seconds(pid), time.monotonic() + IDLE_SECONDS
        swarm.wait(lambda: time.monotonic() > end)
        idle = (cpu_seconds(pid) - busy) / IDLE_SECONDS
        megabytes = peak_megabytes(pid)
    measured = (
        f"{megabytes:.0f} MB resident at the peak; {1e3 * (busy - started) / job.steps:.0f} ms of "
        f"CPU a step; {idle:.1%} of a core when idle"
    )
    yield "One sensor's process, with a full window and its map read", measured
