"""Boards that still run the released code, taken from the repository's history."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from kdgp_msgs.msg import Status
from support.boards import start_command
from support.command import KDGP
from support.hardware import Bench

from kdgp_ros.topics import LATCHED_QOS

ROOT = Path(__file__).resolve().parents[2]
RELEASES = {"77d6623": "kdgp_bringup.cli", "abad0b7": "kdgp_tools.cli"}  # 0.1.0 and 0.2.0
SITE = """\
version: 1
key_file: swarm.key
bounds: [0, 0, 20, 10]
mean: -60
signal_std: 8
length_scale: 5
sensors:
  - {id: 0, address: 127.0.0.1, position: [2, 2]}
  - {id: 1, address: 127.0.0.1, position: [9, 8]}
  - {id: 2, address: 127.0.0.1, position: [18, 2]}
"""


def released(commit, folder):
    """Return the environment that runs a commit's code. Its messages have today's layout."""
    command = ["git", "-C", ROOT, "archive", commit]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("needs the repository's history")
    folder.mkdir()
    subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
    paths = [str(setup.parent) for setup in folder.glob("src/*/setup.py")]
    return os.environ | {"PYTHONPATH": os.pathsep.join([*paths, os.getenv("PYTHONPATH", "")])}


def refused(status):
    return {refusal.sensor for refusal in status.refusals}


def test_the_doctor_names_the_boards_of_both_earlier_releases(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text(SITE)
    (tmp_path / "swarm.key").write_text("the key of the test site")
    boards = [("kdgp_tools.cli", os.environ)]
    boards += [(cli, released(commit, tmp_path / commit)) for commit, cli in RELEASES.items()]
    bench = Bench(tmp_path)
    try:
        for sensor, (cli, code) in enumerate(boards):
            out = tmp_path / f"boards_{sensor}"
            deploy = [sys.executable, "-m", cli, "deploy", site, "--out", out]
            subprocess.run(deploy, env=code, check=True)
            command, variables = start_command(out / f"sensor_{sensor}", "kdgp.service")
            bench.run(command, env=code | variables)
        statuses = [bench.collect(Status, f"/sensor_{n}/status", LATCHED_QOS) for n in range(3)]
        bench.until(lambda: all(seen and len(refused(seen[-1])) == 2 for seen in statuses))
        doctor = [*KDGP, "doctor", "--site", site]
        said = subprocess.run(doctor, capture_output=True, text=True, timeout=120, check=False)
    finally:
        bench.close()
    findings = said.stdout.split("\n\n")[-1].splitlines()
    causes = [each for each in findings if "No driver answers" not in each]  # none was started
    assert [each.partition(" runs another release")[0] for each in causes] == [
        "Sensor 1 (127.0.0.1)",
        "Sensor 2 (127.0.0.1)",
    ]
