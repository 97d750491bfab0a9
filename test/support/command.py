"""Runs the `kdgp` command, and checks what it wrote."""

import json
import subprocess
import sys

import numpy as np
from support.reference import central_map

from kdgp_core import Model

KDGP = [sys.executable, "-m", "kdgp_tools.cli"]


def kdgp(*arguments):
    command = [*KDGP, *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)
    assert run.returncode == 0, run.stderr
    return run


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def distance_from_central(folder):
    """Return how far any sensor's map is from the textbook filter's on measurements.csv."""
    maps, model = np.load(folder / "map.npz"), Model.pick(summary_of(folder)["parameters"])
    readings = np.loadtxt(folder / "measurements.csv", delimiter=",", skiprows=1)
    mean, variance = central_map(model, readings, maps["x"], maps["y"])
    return max(np.abs(maps["mean"] - mean).max(), np.abs(maps["variance"] - variance).max())
