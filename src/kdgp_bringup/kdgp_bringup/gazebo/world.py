"""The SDF world that kdgp generates: walls and sensors. It needs nothing from the internet.

There is no gravity, so robots glide as in the kinematic simulator, and a long physics step does.
It is as long as it can be while a robot at top speed and turn rate cannot pass into a wall.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from field_sim.kinematic import TOP_TURN_RATE, Stage
from kdgp_bringup.gazebo.boxes import FEW_BOXES, format_mesh, wall_boxes
from kdgp_bringup.gazebo.bridge import SensorTopics
from kdgp_bringup.gazebo.markers import BACKGROUND, FIXED, MOBILE, Sizes, add_marker
from kdgp_bringup.gazebo.sdf import (
    add,
    add_model,
    add_odometry,
    add_shape,
    add_system,
    add_world_systems,
    linear_colour,
)
from kdgp_core.arrays import Ints
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_node.viewer.palette import PALE
from kdgp_tools.processes.mobile import check_mobile

_BALL = 0.75  # of robot_radius; a margin round every wall makes up the rest
# Of the ball's radius: the furthest that it moves in a physics step. It sinks that far into a wall
# before it is stopped, and its centre must stay outside.
_STRIDE = 0.4
_SWING = 0.4  # radians in a step; Gazebo speeds a turning body up by a factor of hypot(1, this)
_TILT_INERTIA = 1e12  # kg m²: a contact that tipped a ball would send it over or under the walls
_EVERY_ROBOT = 0xFFFF  # a collision with no mask gets 0xFF


def build_world(
    stage: Stage, bounds: Sequence[float], plan: FloorPlan | None = None, mesh: Path | None = None
) -> Element:
    """Return the world in SDF 1.9.

    A plan of many boxes is written to the file `mesh`, if one is named.
    """
    check_mobile(stage)
    root = Element("sdf", version="1.9")
    world = add(root, "world", name=stage.world_name)
    physics = add(world, "physics", name="glide", type="ignored")
    boxes = wall_boxes(plan, stage.robot_radius / 2) if plan else np.empty((0, 4), dtype=int)
    mesh = mesh if len(boxes) > FEW_BOXES else None
    step = _physics_step(stage)
    add(physics, "max_step_size", step)
    add(physics, "real_time_factor", stage.real_time_factor)
    add(world, "gravity", 0, 0, 0)
    add_world_systems(world)
    scene = add(world, "scene")
    add(scene, "ambient", 0.6, 0.6, 0.6, 1)
    add(scene, "background", *linear_colour(BACKGROUND))
    add(scene, "grid", "false")
    sun = add(world, "light", name="sun", type="directional")
    add(sun, "visualize", "false")
    add(sun, "direction", -0.3, 0.3, -0.9)
    add(sun, "diffuse", 0.8, 0.8, 0.8, 1)

    sizes = Sizes.of_site(bounds, stage.robot_radius)
    margin = (1 - _BALL) * stage.robot_radius
    for number, wall in enumerate(np.reshape(stage.walls, (-1, 4)).tolist()):
        _add_wall(world, f"wall_{number}", wall, margin, sizes)
    if plan:
        _add_plan(world, plan, boxes, margin, sizes.wall_height, mesh)
    for sensor in range(stage.sensors):
        _add_sensor(world, stage, sensor, sizes, step)
    return root


def sensor_topics(stage: Stage) -> list[SensorTopics]:
    """Return the topics that the plugins of `build_world` use."""
    homes = (f"/model/sensor_{sensor}" for sensor in range(stage.sensors))
    return [SensorTopics(f"{home}/odometry", f"{home}/cmd_vel") for home in homes]


def _physics_step(stage: Stage) -> float:
    longest = min(_STRIDE * _BALL * stage.robot_radius / stage.top_speed, _SWING / TOP_TURN_RATE)
    return stage.time_step / max(math.ceil(stage.time_step / longest), 2)


def _add_wall(
    world: Element, name: str, ends: Sequence[float], margin: float, sizes: Sizes
) -> None:
    x1, y1, x2, y2 = ends
    centre = (x1 + x2) / 2, (y1 + y2) / 2, sizes.wall_height / 2
    _, body = add_model(world, name, centre, yaw=math.atan2(y2 - y1, x2 - x1))
    length = math.hypot(x2 - x1, y2 - y1) + 2 * margin
    _add_solid(body, "box/size", (length, 2 * margin, sizes.wall_height))
    if sizes.line > 2 * margin:  # on a large site it would be thinner than a pixel
        add_shape(body, "visual", "box/size", (length, sizes.line, sizes.wall_height), PALE)


def _add_plan(
    world: Element, plan: FloorPlan, boxes: Ints, margin: float, height: float, mesh: Path | None
) -> None:
    x, y, yaw = plan.origin
    _, body = add_model(world, "floor_plan", (x, y, height / 2), yaw)
    low, high = np.hsplit(plan.resolution * boxes, 2)
    centres = np.insert((low + high) / 2, 2, 0, axis=1).round(6)
    sizes = np.insert(high - low + 2 * margin, 2, height, axis=1).round(6)
    if mesh:
        mesh.write_bytes(format_mesh(centres, sizes))
        _add_solid(body, "mesh/uri", [mesh.absolute()])
    else:
        for centre, size in zip(centres.tolist(), sizes.tolist(), strict=True):
            _add_solid(body, "box/size", size, centre)


def _add_solid(
    body: Element, shape: str, words: Sequence[object], centre: Sequence[float] = (0, 0, 0)
) -> None:
    add_shape(body, "visual", shape, words, PALE, centre)
    collision = add_shape(body, "collision", shape, words, centre=centre)
    add(collision, "surface/contact/collide_bitmask", _EVERY_ROBOT)


def _add_sensor(world: Element, stage: Stage, sensor: int, sizes: Sizes, step: float) -> None:
    is_mobile = sensor < stage.mobile
    radius = _BALL * stage.robot_radius
    centre = *stage.starts[2 * sensor : 2 * sensor + 2], stage.robot_radius
    model, body = add_model(world, f"sensor_{sensor}", centre, static=not is_mobile)
    marker = MOBILE if is_mobile else FIXED
    add_shape(body, "visual", "sphere/radius", (radius,), marker.colour)
    add_marker(body, marker, sizes)
    add_odometry(model, stage.frame_id, stage.time_step, step)
    if is_mobile:
        add_system(model, "VelocityControl")
        inertia = add(body, "inertial/inertia")
        add(inertia, "ixx", _TILT_INERTIA)
        add(inertia, "iyy", _TILT_INERTIA)
        # A mesh's contacts are off centre. A turn that they could not stop would screw the ball in.
        add(inertia, "izz", radius**2)  # a ring's, at SDF's default mass of 1 kg
        surface = add(add_shape(body, "collision", "sphere/radius", (radius,)), "surface")
        friction = add(surface, "friction/ode")
        add(friction, "mu", 0)
        add(friction, "mu2", 0)
        # Bodies collide if they share a bit. Walls have all, so robots pass only each other.
        add(surface, "contact/collide_bitmask", 1 << sensor)
