"""`kdgp simulate` on the plume, with one size at a time made ten times larger."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

RUNS = {
    "as shipped": [],
    "with 1,000 sensors": ["--sensors", "1000"],
    "with E = 3,000": ["--set", "basis_size=3000"],
    "with a 1,000 × 1,000 grid": ["--set", "grid_cells=1000"],
    "with 400 steps": ["--steps", "400"],
}
# The command reads its own peak: the one that wait4 reports includes its parent's.
SCRIPT = """
import sys, time
from kdgp_tools.cli import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read(), time.process_time())
sys.exit(status)
"""


def run_kdgp(*arguments: object) -> tuple[float, float]:
    """Return the seconds of CPU and the peak megabytes of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", SCRIPT, *map(str, arguments), "--out", folder]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(run.stderr)
    words = run.stdout.split("VmHWM:")[1].split()
    return float(words[-1]), int(words[0]) * 1024 / 1e6


def measure() -> Iterator[tuple[str, str]]:
    usual = None
    for name, options in RUNS.items():
        seconds, megabytes = run_kdgp("simulate", *options)
        usual = usual or (seconds, megabytes)
        measured = (
            f"{seconds:.0f} s ({seconds / usual[0]:.1f}×), "
            f"{megabytes:,.0f} MB ({megabytes / usual[1]:.1f}×)"
        )
        yield f"`kdgp simulate` {name}", measured
