import math
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET

import pytest
import yaml

from field_sim.kinematic import Stage
from kdgp_bringup.gazebo.bridge import format_bridge
from kdgp_bringup.gazebo.world import format_world
from kdgp_core import InputError

SITE = (0, 0, 30, 20)
STAGE = Stage(starts=(1, 2, 3, 4, 5, 6), mobile=2, walls=(10, 10, 13, 14))
STAGES = {
    "mixed": STAGE,
    "one fixed sensor": Stage(),
    "most robots": Stage(starts=range(40), mobile=16, walls=(5, 5, 5, 5), frame_id="<a & b>"),
}


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def sdf_check(path):
    """Return all that the validator says, or skip if there is none."""
    for tool in filter(shutil.which, ("gz", "ign")):
        if subprocess.run([tool, "sdf", "--versions"], capture_output=True, check=False).returncode:
            continue
        run = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True, check=False)
        # The command's own complaint about a missing backtrace library is not about the world.
        return re.sub("Library error.*backward.*", "", run.stdout + run.stderr).strip()
    pytest.skip("neither `gz sdf` nor `ign sdf` is installed")


@pytest.mark.parametrize("name", STAGES)
def test_sdformat_accepts_the_world_without_a_warning(name, tmp_path):
    path = tmp_path / "world.sdf"
    world = format_world(STAGES[name], SITE, router=(8, 6))
    path.write_text(world)
    assert sdf_check(path) == "Valid."
    path.write_text(world.replace('name="floor"', 'name="sensor_0"'))
    assert sdf_check(path) != "Valid."


def test_things_stand_where_the_scenario_puts_them():
    world = ET.fromstring(format_world(STAGE, SITE, router=(8, 6)))
    models = {model.get("name"): model for model in world.iter("model")}
    assert numbers(models["router"], "pose")[:2] == [8, 6]
    assert numbers(models["sensor_2"], "pose")[:2] == [5, 6]
    x, y, *_, yaw = numbers(models["wall_0"], "pose")
    length, thickness, _ = numbers(models["wall_0"], "link/collision/geometry/box/size")
    assert (x, y, yaw, length - thickness) == pytest.approx((11.5, 12, math.atan2(4, 3), 5))
    [radius] = numbers(models["sensor_0"], "link/collision/geometry/sphere/radius")
    assert radius + thickness / 2 == pytest.approx(STAGE.robot_radius)
    assert [models[f"sensor_{r}"].findtext("static") for r in range(3)] == [
        "false",
        "false",
        "true",
    ]


def test_the_bridge_carries_exactly_the_topics_of_the_worlds_plugins():
    expected = {("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")}
    odometry = ("odom", "odometry", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS")
    velocity = ("cmd_vel", "cmd_vel", "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ")
    topics = {
        ("gz-sim-odometry-publisher-system", "gz::sim::systems::OdometryPublisher"): odometry,
        ("gz-sim-velocity-control-system", "gz::sim::systems::VelocityControl"): velocity,
    }
    for model in ET.fromstring(format_world(STAGE, SITE)).iter("model"):
        for plugin in model.iter("plugin"):
            ros, gz, *rest = topics[plugin.get("filename"), plugin.get("name")]
            expected.add((f"/{model.get('name')}/{ros}", f"/model/{model.get('name')}/{gz}", *rest))
    keys = "ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"
    entries = yaml.safe_load(format_bridge(STAGE))
    assert {tuple(entry[key] for key in keys) for entry in entries} == expected
    assert len(entries) == 1 + 3 + 2


def test_the_frame_name_stays_text():
    world = ET.fromstring(format_world(STAGES["most robots"], SITE))
    assert world.findtext(".//odom_frame") == "<a & b>"


def test_more_robots_than_collision_bits_are_refused():
    with pytest.raises(InputError, match="16"):
        format_world(Stage(starts=range(40), mobile=17), SITE)
