"""gazebo.launch.py under the real `ros2 launch`. Gazebo itself is never started."""

import io
import os
import re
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
from launch import LaunchContext, LaunchDescription, LaunchService
from launch.actions import ExecuteProcess, LogInfo
from launch.logging import launch_config
from launch.utilities import perform_substitutions
from nav_msgs.msg import Odometry
from support.probe import probing

from kdgp_bringup.gazebo import actions
from kdgp_bringup.gazebo.arguments import load_simulation
from kdgp_bringup.gazebo.window import has_display
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.processes.mobile import load_mobile_swarm
from kdgp_tools.processes.resources import share_dir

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


@pytest.fixture
def gazebo_actions(monkeypatch, tmp_path):
    """Return a function that gives the actions by name, with a shell script in place of `gz`."""
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(actions, "has_resource", lambda *_: True)
    monkeypatch.setattr(actions, "has_display", lambda: True)
    monkeypatch.setattr(actions.tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("GZ_PARTITION", raising=False)

    def make(script="", gui=True, **settings):
        (tmp_path / "gz").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "gz").chmod(0o755)
        swarm = load_mobile_swarm("radio", {"sensors": 3, "mobile": 2} | settings)
        started = [a for a in actions.gazebo_actions(swarm, gui) if isinstance(a, ExecuteProcess)]
        names = ["gate", "window", "server", "bridge"] if gui else ["gate", "server", "bridge"]
        return dict(zip(names, started, strict=True))

    return make


def words(substitutions):
    return [perform_substitutions(LaunchContext(), word) for word in substitutions]


@pytest.mark.parametrize(("on", "flags"), [(True, ["-s"]), (False, ["-r", "-s"])])
def test_gazebo_is_given_the_generated_world(on, flags, gazebo_actions):
    started = gazebo_actions(gui=on, paused=on)
    _, *command, world = words(started["server"].cmd)
    assert command == ["sim", *flags]
    models = {model.get("name") for model in ET.parse(world).iter("model")}
    assert {"router", "wall_0", "sensor_2"} <= models
    assert "/sensor_1/cmd_vel" in Path(world).with_name("bridge.yaml").read_text()
    bridge = started["bridge"]
    assert (bridge.node_package, bridge.node_executable) == ("ros_gz_bridge", "parameter_bridge")


@pytest.mark.parametrize("display", ["", ":4321"])
def test_with_no_display_it_leaves_the_window_out_and_says_so(display, gazebo_actions, monkeypatch):
    gazebo_actions()
    monkeypatch.setattr(actions, "has_display", has_display)
    monkeypatch.setenv("DISPLAY", display)
    started = actions.gazebo_actions(load_mobile_swarm("plume", {"sensors": 1}), gui=True)
    [line] = [a for a in started if isinstance(a, LogInfo) and "DISPLAY" in words([a.msg])[0]]
    assert "without its window" in words([line.msg])[0]
    assert sum(isinstance(a, ExecuteProcess) for a in started) == 3  # gate, server and bridge


def test_it_says_which_models_of_a_users_world_explore(gazebo_actions, monkeypatch):
    gazebo_actions()
    monkeypatch.chdir(share_dir() / "config" / "wheeled")
    given = {"world": "world.sdf", "scenario": "scenario.yaml", "models": "rover_b,post"}
    swarm, world = load_simulation(given)
    started = actions.gazebo_actions(swarm, False, world)
    said = "\n".join(words(a.msg for a in started if isinstance(a, LogInfo)))
    assert "sensor_0 is on rover_b, which explores" in said
    assert "sensor_1 is on post, which stays put" in said


def test_a_field_that_changes_is_repainted_while_there_is_a_window(gazebo_actions):
    def repaints(scenario, gui):
        started = actions.gazebo_actions(load_mobile_swarm(scenario, {"sensors": 1}), gui)
        plain = [a for a in started if type(a) is ExecuteProcess]
        return any("kdgp_bringup.gazebo.repaint" in words(a.cmd) for a in plain)

    gazebo_actions()
    assert repaints("plume", gui=True)
    assert not repaints("plume", gui=False)
    assert not repaints("radio", gui=True)


def test_each_launch_has_a_partition_of_its_own_unless_one_is_set(gazebo_actions, monkeypatch):
    def partition():
        environments = (dict(map(words, a.additional_env)) for a in gazebo_actions().values())
        [shared] = {environment["GZ_PARTITION"] for environment in environments}
        return shared

    assert partition() != partition()
    monkeypatch.setenv("GZ_PARTITION", "mine")
    assert partition() == "mine"


@pytest.mark.parametrize(
    ("name", "script", "status", "line"),
    [
        ("server", "kill -9 $$", 1, r"gazebo-\d+ was killed by signal 9"),
        ("server", "exit 0", 1, r"gazebo-\d+ ended with status 0"),
        ("bridge", "exit 0", 1, r"parameter_bridge-\d+ ended with status 0"),
        ("window", "exit 3", 1, r"gazebo_window-\d+ ended with status 3"),
        ("window", "exit 0", 0, "finished cleanly"),
    ],
)
def test_only_closing_the_window_ends_the_launch_well(
    name, script, status, line, gazebo_actions, tmp_path, monkeypatch
):
    action = gazebo_actions(script)[name]
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    (tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (tmp_path / "share/ament_index/resource_index/packages/ros_gz_bridge").touch()
    (tmp_path / "lib" / "ros_gz_bridge").mkdir(parents=True)
    (tmp_path / "lib" / "ros_gz_bridge" / "parameter_bridge").symlink_to(tmp_path / "gz")
    said = io.StringIO()
    monkeypatch.setattr(launch_config.get_screen_handler(), "stream", said)
    service = LaunchService()
    service.include_launch_description(LaunchDescription([action]))
    assert service.run() == status
    assert re.search(line, said.getvalue())
