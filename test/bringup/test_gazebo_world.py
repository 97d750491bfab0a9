import math
import re
import shutil
import struct
import subprocess
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.plans import plan_of

from field_sim.kinematic import TOP_TURN_RATE, Stage
from kdgp_bringup.gazebo.boxes import wall_boxes
from kdgp_bringup.gazebo.bridge import format_bridge
from kdgp_bringup.gazebo.sdf import format_xml
from kdgp_bringup.gazebo.session import write_session
from kdgp_bringup.gazebo.world import build_world, sensor_topics
from kdgp_core import InputError
from kdgp_core.geometry.walls import Walls
from kdgp_tools.processes.mobile import load_mobile_swarm

SITE, WINDOW = (0, 0, 30, 20), (1366, 700)
STAGE = Stage(starts=(1, 2, 3, 4, 5, 6), mobile=2, walls=(10, 10, 13, 14))
STAGES = {
    "mixed": STAGE,
    "one fixed sensor": Stage(),
    "most robots": Stage(starts=range(40), mobile=16, walls=(5, 5, 5, 5), frame_id="<a & b>"),
}


def format_world(*arguments, **options):
    return format_xml(build_world(*arguments, **options))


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
@pytest.mark.slow
def test_sdformat_accepts_the_world_without_a_warning(name, tmp_path):
    swarm = load_mobile_swarm("radio", {"sensors": 1, "router": (8, 6, 9, 9)})
    scenario = replace(swarm.scenario, plan=plan_of([[1, 0], [1, 1]]))
    write_session(replace(swarm, scenario=scenario, stage=STAGES[name]), None, WINDOW, tmp_path)
    path = tmp_path / "world.sdf"
    world = path.read_text()
    assert sdf_check(path) == "Valid."
    path.write_text(world.replace('name="floor"', 'name="sensor_0"'))
    assert sdf_check(path) != "Valid."


@pytest.mark.slow
def test_things_stand_where_the_scenario_puts_them(tmp_path):
    swarm = load_mobile_swarm("radio", {"sensors": 3})
    write_session(replace(swarm, stage=STAGE), None, WINDOW, tmp_path)
    world = ET.parse(tmp_path / "world.sdf")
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
    clock = f"/world/{ET.fromstring(format_world(STAGE, SITE))[0].get('name')}/clock"
    expected = {("/gazebo/clock", clock, "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")}
    odometry = ("odom", "odometry", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS")
    velocity = ("cmd_vel", "cmd_vel", "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ")
    topics = {
        ("gz-sim-odometry-publisher-system", "gz::sim::systems::OdometryPublisher"): odometry,
        ("gz-sim-velocity-control-system", "gz::sim::systems::VelocityControl"): velocity,
    }
    for model in ET.fromstring(format_world(STAGE, SITE)).iter("model"):
        for plugin in model.iter("plugin"):
            ros, gz, *rest = topics[plugin.get("filename"), plugin.get("name")]
            name, gated = model.get("name"), "/gazebo" if ros == "cmd_vel" else ""
            expected.add((f"{gated}/{name}/{ros}", f"/model/{name}/{gz}", *rest))
    keys = "ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"
    entries = yaml.safe_load(format_bridge(STAGE, sensor_topics(STAGE)))
    assert {tuple(entry[key] for key in keys) for entry in entries} == expected
    assert len(entries) == 1 + 3 + 2


def test_the_frame_name_stays_text():
    world = ET.fromstring(format_world(STAGES["most robots"], SITE))
    assert world.findtext(".//odom_frame") == "<a & b>"


def test_more_robots_than_collision_bits_are_refused():
    with pytest.raises(InputError, match="16"):
        format_world(Stage(starts=range(40), mobile=17), SITE)


def test_every_robot_collides_with_every_wall_and_with_no_other_robot():
    world = ET.fromstring(format_world(STAGES["most robots"], SITE, plan=plan_of([[1, 0, 1]])))
    robots, walls = [], []
    for collision in world.iter("collision"):
        mask = int(collision.findtext(".//collide_bitmask", "255"))  # as gz-physics reads it
        (robots if collision.find(".//sphere") is not None else walls).append(mask & 0xFFFF)
    assert (len(robots), len(walls)) == (16, 3)
    assert all(robot & wall for robot in robots for wall in walls)
    assert sum(bool(one & other) for one in robots for other in robots) == 16


@pytest.mark.parametrize("speed", [0.05, 1, 7, 20])
@pytest.mark.parametrize("scenario", ["radio", "building", "stationary"])
def test_no_robot_gets_as_far_as_a_wall_in_one_physics_step(scenario, speed):
    stage = load_mobile_swarm(scenario, {"sensors": 1, "max_speed": speed, "clearance": 0.3}).stage
    world = ET.fromstring(format_world(stage, SITE))
    [step], [radius] = numbers(world, ".//max_step_size"), numbers(world, ".//sphere/radius")
    assert speed * step < stage.top_speed * step < radius / 2
    steps = stage.time_step / step
    assert steps == pytest.approx(round(steps))
    assert steps - 1 < 1 / numbers(world, ".//odom_publish_frequency")[0] / step < steps


@pytest.mark.parametrize(
    "settings", [{}, {"top_speed": 0.75}, {"top_speed": 0.1, "time_step": 1}, {"robot_radius": 1}]
)
def test_nor_does_one_that_the_fastest_turn_speeds_up(settings):
    stage = replace(STAGE, **settings)
    world = ET.fromstring(format_world(stage, SITE))
    [step], [radius] = numbers(world, ".//max_step_size"), numbers(world, ".//sphere/radius")
    gain = math.hypot(1, TOP_TURN_RATE * step)  # Gazebo adds the Coriolis term to each command
    assert gain < 1.1
    assert gain * stage.top_speed * step < radius / 2


def test_the_plans_boxes_cover_its_walls_and_a_margin():
    occupied = np.random.default_rng(0).random((12, 20)) < 0.2
    occupied[3:8, 4:15] = True
    plan = plan_of(occupied, 0.5, (3, -2, 0.7))
    [model] = ET.fromstring(format_world(STAGE, SITE, plan=plan)).findall(
        ".//*[@name='floor_plan']"
    )
    x, y, *_, yaw = numbers(model, "pose")
    points = plan.to_site(np.random.default_rng(1).uniform(-2, 22, (5000, 2)))
    own = (points - (x, y)) @ [[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]]
    inside = np.zeros(len(points), bool)
    for box in model.iter("collision"):
        reach = np.array(numbers(box, "geometry/box/size")[:2]) / 2
        inside |= (np.abs(own - numbers(box, "pose")[:2]) <= reach).all(axis=1)
    distance, margin = Walls((), plan).distance(points), STAGE.robot_radius / 4
    assert inside[distance < margin].all()
    assert not inside[distance > 1.42 * margin].any()


def test_ragged_walls_are_smoothed_within_the_slack_and_too_many_specks_are_refused():
    rng = np.random.default_rng(0)
    occupied = np.zeros((900, 900), bool)
    occupied[30::90], occupied[31::90] = True, rng.random((10, 900)) < 0.5
    plan = plan_of(occupied, 0.05)
    assert len(wall_boxes(plan, 0.04)) > 2000
    assert wall_boxes(plan, 0.05).tolist() == [[0, y, 900, y + 2] for y in range(30, 900, 90)]
    assert len(wall_boxes(plan_of([[0]]), 0.1)) == 0
    with pytest.raises(InputError, match="simulator:=kinematic"):
        wall_boxes(plan_of(rng.random((900, 900)) < 0.3, 0.05), 0.04)


def test_a_plan_of_many_boxes_becomes_one_mesh_with_its_faces_outward(tmp_path):
    occupied = np.zeros((60, 90), bool)
    occupied[::3, 1::3] = True
    world = format_world(STAGE, SITE, plan=plan_of(occupied, 1.0), mesh=tmp_path / "plan.stl")
    [collision] = ET.fromstring(world).findall(".//*[@name='floor_plan']//collision")
    assert collision.findtext(".//collide_bitmask") == "65535"
    data = Path(collision.findtext("geometry/mesh/uri")).read_bytes()
    assert struct.unpack_from("<I", data, 80) == (600 * 12,)
    normal, a, b, c = np.hsplit(np.array(list(struct.iter_unpack("<12f2x", data[84:]))), 4)
    assert np.sum(a * np.cross(b, c)) / 6 == pytest.approx(600 * 1.1 * 1.1 * 1.5, rel=1e-4)
    assert (np.sum(normal * np.cross(b - a, c - a), axis=1) > 0).all()
    assert (*a.min(axis=0), *c.max(axis=0)) == pytest.approx(
        (0.95, -0.05, -0.75, 89.05, 58.05, 0.75)
    )
