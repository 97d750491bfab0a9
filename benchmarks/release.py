"""This checkout beside release 0.2.0, which comes from the repository's history."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

RELEASE, TURNS = "abad0b7", 3
ROOT = Path(__file__).resolve().parents[1]
CAMPUS = ROOT.parent / "shared" / "data" / "campus"

# Each prints its processor seconds, and runs in either tree.
LEARNING = """
from benchmarks.learning import Node
node = Node(13, {moving})
print(sum(node.step() for _ in range(256)) / 256)
"""
FILTER = """
import time
from benchmarks.step import MODEL, Node, readings
node, stream = Node(MODEL), readings({moving})
steps = [next(stream)[2] for _ in range(400)]
start = time.process_time()
for columns in steps:
    node.step(columns)
print((time.process_time() - start) / len(steps))
"""
CAMPUS_WALK = f"""
import tempfile, time
from kdgp_tools.cli import main
with tempfile.TemporaryDirectory() as out:
    main(["map", {str(CAMPUS / "one_walk.csv")!r}, "--value=AP*", "--missing=-100", "--out", out,
          "--floor-plan", {str(CAMPUS / "floor_4.png")!r}, "--resolution=0.1"])
print(time.process_time())
"""
MEMORY = """
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6)
"""


def run(tree: Path, program: str) -> tuple[float, float]:
    """Return the program's seconds and its megabytes."""
    path = os.pathsep.join(str(setup.parent) for setup in tree.glob("src/*/setup.py"))
    command, variables = [sys.executable, "-c", program + MEMORY], os.environ | {"PYTHONPATH": path}
    done = subprocess.run(command, cwd=tree, env=variables, capture_output=True, check=True)
    seconds, megabytes = done.stdout.split()[-2:]
    return float(seconds), float(megabytes)


def compared(release: Path, program: str) -> str:
    """Run both in turns, as a machine's speed drifts, and take the best of each."""
    turns = [(run(ROOT, program), run(release, program)) for _ in range(TURNS)]
    (ours, megabytes), (theirs, _) = map(min, zip(*turns, strict=True))
    return f"{ours / theirs:.2f} times: {ours:.3g} s against {theirs:.3g} s, in {megabytes:.0f} MB"


def measure() -> Iterator[tuple[str, str]]:
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        yield "Against 0.2.0", f"skipped, as commit {RELEASE} is not in this checkout"
        return
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        for moving in 0, 8:
            what = f"Against 0.2.0: a learning step, 13 transmitters, {moving} of 40 sensors moving"
            yield what, compared(Path(name), LEARNING.format(moving=moving))
        for moving in False, True:
            what = f"Against 0.2.0: the paper's filter, {'moving' if moving else 'fixed'} sensors"
            yield what, compared(Path(name), FILTER.format(moving=moving))
        if CAMPUS.is_dir():
            what = "Against 0.2.0: `kdgp map` on the campus, with 199 transmitters against its 64"
            yield what, compared(Path(name), CAMPUS_WALK)
