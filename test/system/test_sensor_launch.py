"""sensor.launch.py, included in a robot's own launch."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("launch_ros")

from ament_index_python import has_resource
from geometry_msgs.msg import TransformStamped, Twist
from kdgp_msgs.msg import Measurement, Status
from launch import LaunchDescription, LaunchService
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription
from support.hardware import Bench, SerialRadio

from kdgp_bringup import site_launch
from kdgp_ros.topics import LATCHED_QOS, MEASUREMENT_QOS

LAUNCH = Path(__file__).resolve().parents[2] / "launch"
SITE = "domain_id: 201\nsensors: [{id: 0, address: 192.0.2.1, position: [0, 0]}]"


def noting_its_variables(path):
    script = "import json, os, sys; json.dump(dict(os.environ), open(sys.argv[1], 'w'))"
    return ExecuteProcess(cmd=[sys.executable, "-c", script, str(path)])


def test_its_settings_reach_its_own_processes_and_no_others(tmp_path, monkeypatch):
    (tmp_path / "site.yaml").write_text(SITE)
    before, own, after = (tmp_path / name for name in ("before", "own", "after"))
    monkeypatch.setattr(site_launch, "launch_actions", lambda *_, **__: [noting_its_variables(own)])
    included = IncludeLaunchDescription(
        str(LAUNCH / "sensor.launch.py"),
        launch_arguments={"site": str(tmp_path / "site.yaml"), "sensor": "0"}.items(),
    )
    service = LaunchService(noninteractive=True)
    service.include_launch_description(
        LaunchDescription([noting_its_variables(before), included, noting_its_variables(after)])
    )
    assert service.run() == 0
    before, own, after = (json.loads(path.read_text()) for path in (before, own, after))
    assert (own["ROS_DOMAIN_ID"], own["ROS_STATIC_PEERS"]) == ("201", "192.0.2.1")
    differing = {name for name in before | after if before.get(name) != after.get(name)}
    assert differing <= {"LD_LIBRARY_PATH"}  # which the ROS wheels shuffle


def test_its_defaults_do_not_replace_those_of_the_parent(tmp_path, monkeypatch):
    (tmp_path / "site.yaml").write_text(SITE)
    monkeypatch.setattr(site_launch, "launch_actions", lambda *_, **__: [])
    included = IncludeLaunchDescription(
        str(LAUNCH / "sensor.launch.py"),
        launch_arguments={"site": str(tmp_path / "site.yaml"), "sensor": "0"}.items(),
    )
    motors = DeclareLaunchArgument("namespace", default_value="base")
    service = LaunchService(noninteractive=True)
    service.include_launch_description(LaunchDescription([included, motors]))
    assert service.run() == 0
    assert service.context.launch_configurations["namespace"] == "base"


ROBOTS_SITE = """
bounds: [0, 0, 20, 10]
step_period: 0.2
sensors: [{id: 0, address: 127.0.0.1, source: serial, serial_port: PORT, position_source: tf}]
"""
ROBOT = """
<launch>
  <set_parameter name="wheel_radius" value="0.1"/>
  <set_parameter name="origin" value="dock"/>
  <set_parameters_from_file filename="FOLDER/robot.yaml"/>
  <executable cmd="sleep 600" name="motors"/>
  <group>
    <push_ros_namespace namespace="robot1"/>
    <include file="$(find-pkg-share kdgp_bringup)/launch/sensor.launch.py">
      <arg name="site" value="FOLDER/site.yaml"/>
      <arg name="sensor" value="$(var sensor)"/>
      <arg name="explorer_file" value="FOLDER/explorer.yaml"/>
    </include>
  </group>
  <executable cmd="sleep 601" name="lidar"/>
</launch>
"""


@pytest.fixture
def bench(tmp_path):
    if not (shutil.which("ros2") and has_resource("packages", "kdgp_bringup")):
        pytest.skip("needs the ros2 command and a colcon install")
    (tmp_path / "site.yaml").write_text(ROBOTS_SITE.replace("PORT", str(tmp_path / "tty")))
    (tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {max_torque: 3}}")
    (tmp_path / "explorer.yaml").write_text("max_speed: 0.25")
    (tmp_path / "robot.launch.xml").write_text(ROBOT.replace("FOLDER", str(tmp_path)))
    radio, bench = SerialRadio(tmp_path / "tty", b"-61\n"), Bench(tmp_path)
    yield bench
    bench.close()
    radio.unplug()


def launch(bench, *words):
    return bench.run(["ros2", "launch", "--noninteractive", *map(str, words)])


def children(process, name):
    found = (each.info for each in psutil.process_iter(["pid", "ppid", "name"]))
    return {each["pid"] for each in found if each["ppid"] == process.pid and each["name"] == name}


def drive(bench, topic, x):
    tree = pytest.importorskip("tf2_msgs.msg").TFMessage
    link = TransformStamped(child_frame_id="base_link")
    link.header.frame_id, link.transform.translation.x, link.transform.translation.y = "map", x, 5.0
    publisher = bench.node.create_publisher(tree, topic, 1)
    bench.node.create_timer(0.05, lambda: publisher.publish(tree(transforms=[link])))


def test_a_robot_keeps_its_own_tf_and_outlives_kdgps_nodes(bench):
    robot = launch(bench, bench.folder / "robot.launch.xml", "sensor:=0")
    readings = bench.collect(Measurement, "/sensor_0/measurement", MEASUREMENT_QOS)
    commands = bench.collect(Twist, "/robot1/cmd_vel", 10)
    drive(bench, "/robot1/tf", 7.0)
    drive(bench, "/robot2/tf", 15.0)
    bench.until(lambda: readings and any(each.angular.z for each in commands))
    drive(bench, "/tf", 3.0)
    own = children(robot, "sleep")
    assert "has died" not in robot.log.read_text()
    for name in "rssi_driver", "estimator", "explorer":
        (old,) = children(robot, name)
        os.kill(old, signal.SIGKILL)
        bench.until(lambda name=name, old=old: children(robot, name) - {old})
    assert readings[-1].x == 7
    readings.clear(), commands.clear()
    bench.until(lambda: readings and any(each.angular.z for each in commands))
    assert readings[-1].x == 7
    assert max(each.linear.x for each in commands) <= 0.25
    assert len(own) == 2
    assert children(robot, "sleep") == own
    assert bench.stop(robot) == 0


@pytest.mark.parametrize(("module", "cause"), [("none", "has no sensor '9'"), ("scipy", "gone")])
def test_a_faulty_site_or_a_broken_library_stops_no_parent(bench, monkeypatch, module, cause):
    (bench.folder / f"{module}.py").write_text("raise ImportError('gone')")
    monkeypatch.setenv("PYTHONPATH", str(bench.folder), prepend=os.pathsep)
    robot = launch(bench, bench.folder / "robot.launch.xml", "sensor:=9")
    bench.until(lambda: cause in robot.log.read_text())
    bench.until(lambda: len(children(robot, "sleep")) == 2)
    assert bench.stop(robot) == 0


@pytest.mark.parametrize(
    ("words", "cause"), [("sensor:=9", "has no sensor"), ("namespace:=a b", "like robot1")]
)
def test_alone_it_fails_on_bad_input(bench, words, cause):
    site = f"site:={bench.folder / 'site.yaml'}"
    command = ["ros2", "launch", "kdgp_bringup", "sensor.launch.py", site, "sensor:=0", words]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert ended.returncode == 1
    assert cause in ended.stdout


def test_alone_it_takes_the_robots_namespace_as_an_argument(bench):
    site = f"site:={bench.folder / 'site.yaml'}"
    launch(bench, "kdgp_bringup", "sensor.launch.py", site, "sensor:=0", "namespace:=robot2")
    readings = bench.collect(Measurement, "/sensor_0/measurement", MEASUREMENT_QOS)
    drive(bench, "/robot2/tf", 15.0)
    bench.until(lambda: readings)
    assert readings[0].x == 15


def test_the_parents_clock_is_inherited(bench):
    pytest.importorskip("tf2_msgs.msg")
    (bench.folder / "robot.yaml").write_text("/**: {ros__parameters: {use_sim_time: true, a: 1}}")
    robot = launch(bench, bench.folder / "robot.launch.xml", "sensor:=0")
    statuses = bench.collect(Status, "/sensor_0/status", LATCHED_QOS)
    bench.until(lambda: any(status.waiting_for_clock for status in statuses))
    assert "has died" not in robot.log.read_text()
