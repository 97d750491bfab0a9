"""swarm.launch.py under the real `ros2 launch`."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("launch_ros")

from ament_index_python import has_resource
from kdgp_msgs.msg import FieldMap, Status
from support.probe import probing

from kdgp_ros.topics import LATCHED_QOS

LAUNCH = ["ros2", "launch", "kdgp_bringup", "swarm.launch.py"]
pytestmark = pytest.mark.skipif(
    not (shutil.which("ros2") and has_resource("packages", "kdgp_bringup")),
    reason="needs the ros2 command and a colcon install",
)


@pytest.mark.parametrize("sensors", [10, 100])
def test_launch_maps_and_ends_cleanly(sensors, tmp_path, capfd):
    with probing(tmp_path) as probe:
        statuses = probe.listen(Status, f"/sensor_{sensors - 1}/status", LATCHED_QOS)
        maps = probe.listen(FieldMap, "/sensor_0/map", LATCHED_QOS)
        launch = subprocess.Popen([*LAUNCH, f"sensors:={sensors}", "steps:=3"])
        probe.children.append(launch)
        try:
            probe.until(lambda: statuses and statuses[-1].readings == 3 * sensors)
            probe.until(lambda: maps and maps[-1].digest == statuses[-1].digest)
        finally:
            launch.send_signal(signal.SIGINT)
            status = launch.wait(60)
    said = "".join(capfd.readouterr())
    assert status == 0
    assert "Traceback" not in said
    assert said.count("process has finished cleanly") == said.count("process started")


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("sensors:=few", "sensors is 'few'; set it to a whole number"),
        ("period:=abc", "period is 'abc'"),
        ("rviz:=yes", "Valid options are"),
    ],
)
def test_bad_input_is_named_and_starts_nothing(argument, message):
    run = subprocess.run([*LAUNCH, argument], capture_output=True, text=True, check=False)
    said = run.stdout + run.stderr
    assert run.returncode != 0
    assert message in said
    assert "Traceback" not in said and "process started" not in said


def test_a_node_that_dies_ends_the_launch_with_a_failure():
    with subprocess.Popen([*LAUNCH, "sensors:=2"], stdout=subprocess.PIPE, text=True) as launch:
        pids = []
        for line in launch.stdout:
            pids += map(int, re.findall(r"started with pid \[(\d+)", line))
            if "mapping [" in line:
                break
        os.kill(pids[0], signal.SIGKILL)
        said = launch.communicate(timeout=60)[0]
    assert launch.returncode == 1
    assert "Traceback" not in said
    assert not any(Path("/proc", str(pid)).exists() for pid in pids)


def test_the_last_step_is_announced_and_a_warning_is_given_once():
    command = [*LAUNCH, "sensors:=2", "steps:=2", "period:=0.1", "set:=basis_size=20"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as launch:
        said = ""
        for line in launch.stdout:
            said += line
            if "played all 2 steps" in line:
                break
        launch.send_signal(signal.SIGINT)
        launch.communicate(timeout=60)
    assert "played all" in said and said.count("basis functions blur") == 1
