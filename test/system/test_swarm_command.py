"""`kdgp swarm`: real nodes over real DDS."""

import contextlib
import fcntl
import os
import signal
import struct
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.command import KDGP, distance_from_central, kdgp, summary_of

SMALL = ["--sensors", 12, "--steps", 16, "--set", "grid_cells=20", "--set", "basis_size=80"]


@pytest.fixture(scope="module")
def simulated_readings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    kdgp("simulate", *SMALL, "--out", folder)
    return (folder / "measurements.csv").read_text()


@pytest.mark.parametrize(
    "options", [[], ["--set", "encoding=basis"], ["--loss", 0.5], ["--partition", "5:15"]]
)
def test_every_node_ends_with_the_central_map(tmp_path, simulated_readings, options):
    kdgp("swarm", *SMALL, *options, "--out", tmp_path)
    assert (tmp_path / "measurements.csv").read_text() == simulated_readings
    assert distance_from_central(tmp_path) < 1e-8


def test_88_nodes_predict_a_real_wifi_survey(tmp_path, wifi_rss):
    train, test = (wifi_rss / f"lecture_theatre_{part}.csv" for part in ("train", "test"))
    survey = ["--survey", train, "--value", "AP1 RSS(dBm)", "--missing=-200", "--test", test]
    kdgp("swarm", *survey, "--out", tmp_path)
    assert len(np.load(tmp_path / "map.npz")["mean"]) == 88
    scans = np.loadtxt(test, delimiter=",", skiprows=1, usecols=(0, 1, 7))
    scans = scans[scans[:, 2] != -200]
    errors = [
        mean - scans[(scans[:, :2] == (x, y)).all(axis=1), 2].mean()
        for x, y, mean, _ in np.loadtxt(tmp_path / "predictions.csv", delimiter=",", skiprows=1)
    ]
    assert np.sqrt(np.mean(np.square(errors))) < 3.6
    assert summary_of(tmp_path)["errors"]["disagreement"] < 1e-8


@pytest.fixture
def running(tmp_path):
    """A swarm in the middle of a long run, and the ids of its processes."""
    command = [*KDGP, "swarm", "radio", "--sensors", "3", "--steps", "9999", "--out", tmp_path]
    screen, terminal = os.openpty()  # only a terminal gets the progress bar
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    with subprocess.Popen(command, stderr=terminal, start_new_session=True) as swarm:
        os.close(terminal)
        try:
            said = b""
            while b"step/s" not in said:
                said += os.read(screen, 1000)
                assert swarm.poll() is None, said
            children = Path(f"/proc/{swarm.pid}/task/{swarm.pid}/children").read_text().split()
            assert len(children) == 4
            yield swarm, children, screen
        finally:
            swarm.kill()
            os.close(screen)


def last_words(swarm, screen):
    swarm.wait(timeout=60)
    said = b""
    with contextlib.suppress(OSError):  # which is how a terminal ends
        while more := os.read(screen, 1000):
            said += more
    return said


def test_ctrl_c_twice_leaves_no_traceback_and_no_process(running):
    swarm, children, screen = running
    for _ in range(2):
        os.killpg(swarm.pid, signal.SIGINT)
    assert b"Traceback" not in last_words(swarm, screen)
    assert swarm.returncode == 130
    assert not any(Path("/proc", child).exists() for child in children)


def test_a_node_that_dies_fails_the_run(running):
    swarm, children, screen = running
    os.kill(int(children[0]), signal.SIGKILL)
    assert b"estimators_0 was killed" in last_words(swarm, screen)
    assert swarm.returncode == 1
    assert not any(Path("/proc", child).exists() for child in children)
