"""gazebo.launch.py under the real `ros2 launch`. Gazebo itself is never started."""

import shutil
import signal
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("launch_ros")

from ament_index_python import has_resource
from kdgp_msgs.msg import Status
from launch import LaunchContext
from nav_msgs.msg import Odometry
from support.probe import probing

from kdgp_bringup.gazebo import actions
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.plan.mobile import load_mobile_swarm

LAUNCH = ["ros2", "launch", "kdgp_bringup", "gazebo.launch.py"]
installed = pytest.mark.skipif(
    not (shutil.which("ros2") and has_resource("packages", "kdgp_bringup")),
    reason="needs the ros2 command and a colcon install",
)


@installed
def test_the_kinematic_launch_maps_with_a_moving_and_a_fixed_sensor_and_ends_cleanly(
    capfd, tmp_path
):
    with probing(tmp_path) as probe:
        statuses = probe.listen(Status, "/sensor_1/status", LATCHED_QOS)
        robot, post = (probe.listen(Odometry, f"/sensor_{sensor}/odom") for sensor in (0, 1))
        launch = subprocess.Popen([*LAUNCH, "simulator:=kinematic", "sensors:=2", "mobile:=1"])
        probe.children.append(launch)
        try:
            probe.until(lambda: statuses and statuses[-1].neighbour_goals)
            probe.until(lambda: statuses[-1].readings >= 8)
            probe.until(lambda: robot[-1].pose.pose.position != robot[0].pose.pose.position)
            assert post[-1].pose == post[0].pose
        finally:
            launch.send_signal(signal.SIGINT)
            status = launch.wait(60)
    said = "".join(capfd.readouterr())
    assert status == 0
    assert said.count("process has finished cleanly") == said.count("process started") == 5


@installed
@pytest.mark.skipif(bool(shutil.which("gz")), reason="Gazebo is installed")
def test_without_gazebo_it_says_what_to_install_and_starts_nothing():
    run = subprocess.run(LAUNCH, capture_output=True, text=True, timeout=120, check=False)
    said = run.stdout + run.stderr
    assert run.returncode != 0
    assert any("-ros-gz" in line and "simulator:=kinematic" in line for line in said.splitlines())
    assert "Traceback" not in said
    assert "process started" not in said


@pytest.mark.parametrize(("on", "flags"), [(True, []), (False, ["-r", "-s"])])
def test_gazebo_is_given_the_generated_world(on, flags, monkeypatch, tmp_path):
    monkeypatch.setattr(actions.shutil, "which", lambda name: f"/opt/{name}")
    monkeypatch.setattr(actions, "has_resource", lambda *_: True)
    monkeypatch.setattr(actions.tempfile, "tempdir", str(tmp_path))
    swarm = load_mobile_swarm("radio", {"sensors": 3, "mobile": 2, "paused": on})
    *_, gazebo, bridge = actions.gazebo_actions(swarm, gui=on)
    *command, world = (word.perform(LaunchContext()) for [word] in gazebo.cmd)
    assert command == ["/opt/gz", "sim", *flags]
    models = {model.get("name") for model in ET.parse(world).iter("model")}
    assert {"router", "wall_0", "sensor_2"} <= models
    assert "/sensor_1/cmd_vel" in Path(world).with_name("bridge.yaml").read_text()
    assert (bridge.node_package, bridge.node_executable) == ("ros_gz_bridge", "parameter_bridge")
