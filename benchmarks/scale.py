"""`kdgp simulate` on the plume, with one size at a time made ten times larger."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

RUNS = {
    "as shipped": [],
    "with 1,000 sensors": ["--sensors", "1000"],
    "with E = 3,000": ["--set", "basis_size=3000"],
    "with a 1,000 × 1,000 grid": ["--set", "grid_cells=1000"],
    "with 400 steps": ["--steps", "400"],
}


def simulate(options: list[str]) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "kdgp_bringup.cli", "simulate", *options, "--out", folder]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
            said = child.stderr.read().decode()
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(said)
        return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def measure() -> Iterator[tuple[str, str]]:
    usual = None
    for name, options in RUNS.items():
        seconds, megabytes = simulate(options)
        usual = usual or (seconds, megabytes)
        measured = (
            f"{seconds:.0f} s ({seconds / usual[0]:.1f}×), "
            f"{megabytes:,.0f} MB ({megabytes / usual[1]:.1f}×)"
        )
        yield f"`kdgp simulate` {name}", measured
