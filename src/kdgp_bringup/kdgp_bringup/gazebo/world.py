"""The SDF world: a floor, walls, the routers and the sensors. It needs nothing from the internet.

There is no gravity, so robots glide as in the kinematic simulator, and a long physics step does.
It is as long as it can be while a robot at top speed cannot jump into a wall.
"""

import math
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from field_sim.kinematic import WORLD_NAME, Stage
from kdgp_bringup.gazebo.boxes import FEW_BOXES, format_mesh, wall_boxes
from kdgp_bringup.gazebo.sdf import add, add_model, add_shape, add_system
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_tools.processes.mobile import check_mobile

_BALL = 0.75  # of robot_radius; a margin round every wall makes up the rest
_STRIDE = 0.8  # of the ball's radius: the furthest that it moves in a physics step
_EVERY_ROBOT = 0xFFFF  # a collision with no mask gets 0xFF
_WALL_HEIGHT = 1.5
_GREY, _WHITE, _RED = (0.5, 0.5, 0.55, 1), (0.9, 0.9, 0.9, 1), (0.85, 0.15, 0.1, 1)
_BLUE, _ORANGE = (0.1, 0.35, 0.8, 1), (0.95, 0.55, 0.1, 1)


def format_world(
    stage: Stage,
    bounds: Sequence[float],
    router: Sequence[float] = (),
    plan: FloorPlan | None = None,
    mesh: Path | None = None,
) -> str:
    """Return the world in SDF 1.9. `router` lists the x, y of each router.

    A plan of many boxes is written to the file `mesh`, if one is named.
    """
    check_mobile(stage)
    root = Element("sdf", version="1.9")
    world = add(root, "world", name=WORLD_NAME)
    physics = add(world, "physics", name="glide", type="ignored")
    add(physics, "max_step_size", _physics_step(stage))
    add(physics, "real_time_factor", stage.real_time_factor)
    add(world, "gravity", 0, 0, 0)
    add_system(world, "physics", "Physics")
    add_system(world, "user-commands", "UserCommands")
    add_system(world, "scene-broadcaster", "SceneBroadcaster")
    sun = add(world, "light", name="sun", type="directional")
    add(sun, "direction", -0.4, 0.2, -0.9)
    add(sun, "diffuse", *_WHITE)

    x_min, y_min, x_max, y_max = bounds
    _, floor = add_model(world, "floor", ((x_min + x_max) / 2, (y_min + y_max) / 2, -0.05))
    add_shape(floor, "visual", "box/size", (x_max - x_min, y_max - y_min, 0.1), _WHITE)
    for number, at in enumerate(np.reshape(router, (-1, 2)).tolist()):
        _, body = add_model(world, f"router_{number}" if number else "router", (*at, 1.0))
        add_shape(body, "visual", "box/size", (0.3, 0.3, 0.1), _RED)
    margin = (1 - _BALL) * stage.robot_radius
    for number, wall in enumerate(np.reshape(stage.walls, (-1, 4)).tolist()):
        _add_wall(world, f"wall_{number}", wall, margin)
    if plan:
        _add_plan(world, plan, margin, stage.robot_radius / 2, mesh)
    for sensor in range(stage.sensors):
        _add_sensor(world, stage, sensor)
    ET.indent(root)
    return ET.tostring(root, encoding="unicode") + "\n"


def _physics_step(stage: Stage) -> float:
    longest = _STRIDE * _BALL * stage.robot_radius / stage.top_speed
    return stage.time_step / max(math.ceil(stage.time_step / longest), 2)


def _add_wall(world: Element, name: str, ends: Sequence[float], margin: float) -> None:
    x1, y1, x2, y2 = ends
    centre = (x1 + x2) / 2, (y1 + y2) / 2, _WALL_HEIGHT / 2
    _, body = add_model(world, name, centre, yaw=math.atan2(y2 - y1, x2 - x1))
    size = math.hypot(x2 - x1, y2 - y1) + 2 * margin, 2 * margin, _WALL_HEIGHT
    _add_solid(body, "box/size", size)


def _add_plan(
    world: Element, plan: FloorPlan, margin: float, slack: float, mesh: Path | None
) -> None:
    x, y, yaw = plan.origin
    _, body = add_model(world, "floor_plan", (x, y, _WALL_HEIGHT / 2), yaw)
    low, high = np.hsplit(plan.resolution * wall_boxes(plan, slack), 2)
    centres = np.insert((low + high) / 2, 2, 0, axis=1).round(6)
    sizes = np.insert(high - low + 2 * margin, 2, _WALL_HEIGHT, axis=1).round(6)
    if mesh and len(sizes) > FEW_BOXES:
        mesh.write_bytes(format_mesh(centres, sizes))
        _add_solid(body, "mesh/uri", [mesh.absolute()])
    else:
        for centre, size in zip(centres.tolist(), sizes.tolist(), strict=True):
            _add_solid(body, "box/size", size, centre)


def _add_solid(
    body: Element, shape: str, words: Sequence[object], centre: Sequence[float] = (0, 0, 0)
) -> None:
    add(add_shape(body, "visual", shape, words, _GREY), "pose", *centre, 0, 0, 0)
    collision = add_shape(body, "collision", shape, words)
    add(collision, "pose", *centre, 0, 0, 0)
    add(collision, "surface/contact/collide_bitmask", _EVERY_ROBOT)


def _add_sensor(world: Element, stage: Stage, sensor: int) -> None:
    is_mobile = sensor < stage.mobile
    radius = _BALL * stage.robot_radius
    centre = *stage.starts[2 * sensor : 2 * sensor + 2], stage.robot_radius
    model, body = add_model(world, f"sensor_{sensor}", centre, static=not is_mobile)
    add_shape(body, "visual", "sphere/radius", (radius,), _ORANGE if is_mobile else _BLUE)
    odometry = add_system(model, "odometry-publisher", "OdometryPublisher")
    add(odometry, "odom_frame", stage.frame_id)
    # A period of whole steps would be missed by a rounding error, and take one more.
    add(odometry, "odom_publish_frequency", 1 / (stage.time_step - _physics_step(stage) / 2))
    if is_mobile:
        add_system(model, "velocity-control", "VelocityControl")
        # A ball with no friction cannot be tipped by a wall.
        surface = add(add_shape(body, "collision", "sphere/radius", (radius,)), "surface")
        friction = add(surface, "friction/ode")
        add(friction, "mu", 0)
        add(friction, "mu2", 0)
        # Bodies collide if they share a bit. Walls have all, so robots pass only each other.
        add(surface, "contact/collide_bitmask", 1 << sensor)
