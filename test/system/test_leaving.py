"""Fast DDS can deadlock in a process whose peers leave, so a command leaves before its swarm."""

import contextlib
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from kdgp_tools.cli import main
from kdgp_tools.runs.supervisor import Supervisor, SwarmError


def participants():
    """Count this process's DDS participants, by the event thread that each has."""
    names = []
    for thread in Path("/proc/self/task").iterdir():
        with contextlib.suppress(OSError):  # it has just ended
            names.append((thread / "comm").read_text())
    return sum(name.startswith("dds.ev.") for name in names)


@pytest.mark.parametrize("command", [("swarm", "--out=out"), ("watch", "--port=0")])
def test_a_command_has_left_dds_when_it_stops_its_nodes(command, monkeypatch, tmp_path):
    counts, stop = [participants()], Supervisor.__exit__

    def fail(_):
        counts.append(participants())
        raise SwarmError("enough")

    def count_and_stop(supervisor, *error):
        counts.append(participants())
        stop(supervisor, *error)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Supervisor, "check", fail)
    monkeypatch.setattr(Supervisor, "__exit__", count_and_stop)
    assert main([*command, "radio", "--set=sensors=2"]) == 1
    before, running, stopping = counts
    assert stopping < running and stopping <= before
