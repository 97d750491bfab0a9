"""`kdgp map`, `kdgp simulate` and real nodes make one map of a recording."""

import numpy as np
import pytest
from support.sites import GIVEN, level, scattered, tours

from kdgp_tools.cli import main

pytestmark = pytest.mark.slow

SETTINGS = {
    "learnt": {},
    "given": GIVEN | {"basis_size": 80},
    "changing": GIVEN | {"basis_size": 80, "time_scale": 30},
}


def recording(path, names):
    """A robot, a board far from the rest, a gap in the steps, silences and a wild reading."""
    rng, lines = np.random.default_rng(0), ["step,sensor,x,y,value,transmitter"]
    boards = np.vstack([scattered(4), [(150, 90)]])
    for step, robot in zip([*range(3, 20), *range(31, 46)], tours(1, 32), strict=True):
        at = np.vstack([robot, boards]).round(2)
        for name, router in zip(names, [(8, 6), (24, 15)], strict=False):
            levels = np.round(level(at, router, 2.0) + rng.normal(size=len(at)), 1)
            levels[1] += 300 * (step == 12)
            for sensor, ((x, y), heard) in enumerate(zip(at, levels, strict=True)):
                value = "silent" if rng.random() < 0.05 else heard
                lines += [f"{step},{sensor},{x},{y},{value},{name}"] * (rng.random() < 0.95)
    path.write_text("\n".join(lines))
    return str(path)


def mapped(folder, kind, names, *command):
    log, settings = recording(folder / "recording.csv", names), SETTINGS[kind] | {"grid_cells": 12}
    options = [f"--set={name}={value}" for name, value in settings.items()]
    assert main([*command, log, *options, "--out", str(folder / command[0])]) == 0
    with np.load(folder / command[0] / "map.npz") as maps:
        return np.array([maps["means"], np.sqrt(maps["variances"])])


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("kdgp_tools.runs.map_files.draw_scene", lambda path, _: path.touch())


@pytest.mark.parametrize("names", [["hall"], ["hall", "yard"]], ids=len)
@pytest.mark.parametrize("kind", SETTINGS)
def test_simulated_sensors_end_with_the_map_of_the_log(tmp_path, kind, names):
    simulated = mapped(tmp_path, kind, names, "simulate", "--survey")
    np.testing.assert_allclose(simulated, mapped(tmp_path, kind, names, "map"), rtol=0, atol=1e-8)


@pytest.mark.parametrize("kind", ["learnt", "changing"])
def test_real_nodes_end_with_the_map_of_the_log(tmp_path, kind):
    pytest.importorskip("rclpy")
    case = tmp_path, kind, ["hall", "yard"]
    nodes = mapped(*case, "swarm", "--set=processes=1", "--survey")
    np.testing.assert_allclose(nodes, mapped(*case, "map"), rtol=0, atol=1e-8)
    found = {path.read_text() for path in tmp_path.glob("*/transmitters.csv")}
    assert len(found) == (kind == "learnt") == (tmp_path / "swarm" / "transmitters.csv").exists()
