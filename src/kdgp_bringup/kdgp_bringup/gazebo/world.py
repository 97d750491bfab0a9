"""The SDF world: a floor, walls, the router and the sensors. It needs nothing from the internet.

There is no gravity, so robots glide as in the kinematic simulator, and a long time step does.
That matters because Gazebo publishes /clock at every step.
"""

import math
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from field_sim.kinematic import Stage
from kdgp_tools.plan.mobile import check_mobile

WORLD_NAME = "kdgp"

_STEPS_PER_POSE = 2
_WALL_HEIGHT = 1.5
_GREY, _WHITE, _RED = (0.5, 0.5, 0.55, 1), (0.9, 0.9, 0.9, 1), (0.85, 0.15, 0.1, 1)
_BLUE, _ORANGE = (0.1, 0.35, 0.8, 1), (0.95, 0.55, 0.1, 1)


def format_world(stage: Stage, bounds: Sequence[float], router: Sequence[float] = ()) -> str:
    """Return the world in SDF 1.9, with a router if its x, y are given."""
    check_mobile(stage)
    root = Element("sdf", version="1.9")
    world = _add(root, "world", name=WORLD_NAME)
    physics = _add(world, "physics", name="glide", type="ignored")
    _add(physics, "max_step_size", stage.time_step / _STEPS_PER_POSE)
    _add(physics, "real_time_factor", stage.real_time_factor)
    _add(world, "gravity", 0, 0, 0)
    _add_system(world, "physics", "Physics")
    _add_system(world, "user-commands", "UserCommands")
    _add_system(world, "scene-broadcaster", "SceneBroadcaster")
    sun = _add(world, "light", name="sun", type="directional")
    _add(sun, "direction", -0.4, 0.2, -0.9)
    _add(sun, "diffuse", *_WHITE)

    x_min, y_min, x_max, y_max = bounds
    _, floor = _add_model(world, "floor", ((x_min + x_max) / 2, (y_min + y_max) / 2, -0.05))
    _add_shape(floor, "visual", "box/size", (x_max - x_min, y_max - y_min, 0.1), _WHITE)
    if router:
        _, body = _add_model(world, "router", (*router, 1.0))
        _add_shape(body, "visual", "box/size", (0.3, 0.3, 0.1), _RED)
    for number, wall in enumerate(np.reshape(stage.walls, (-1, 4)).tolist()):
        _add_wall(world, f"wall_{number}", wall, thickness=stage.robot_radius / 2)
    for sensor in range(stage.sensors):
        _add_sensor(world, stage, sensor)
    ET.indent(root)
    return ET.tostring(root, encoding="unicode") + "\n"


def _add_wall(world: Element, name: str, ends: Sequence[float], thickness: float) -> None:
    x1, y1, x2, y2 = ends
    centre = (x1 + x2) / 2, (y1 + y2) / 2, _WALL_HEIGHT / 2
    _, body = _add_model(world, name, centre, yaw=math.atan2(y2 - y1, x2 - x1))
    size = math.hypot(x2 - x1, y2 - y1) + thickness, thickness, _WALL_HEIGHT
    _add_shape(body, "visual", "box/size", size, _GREY)
    _add_shape(body, "collision", "box/size", size)


def _add_sensor(world: Element, stage: Stage, sensor: int) -> None:
    is_mobile = sensor < stage.mobile
    radius = 0.75 * stage.robot_radius  # half of a wall's thickness makes up the rest
    centre = *stage.starts[2 * sensor : 2 * sensor + 2], stage.robot_radius
    model, body = _add_model(world, f"sensor_{sensor}", centre, static=not is_mobile)
    _add_shape(body, "visual", "sphere/radius", (radius,), _ORANGE if is_mobile else _BLUE)
    odometry = _add_system(model, "odometry-publisher", "OdometryPublisher")
    _add(odometry, "odom_frame", stage.frame_id)
    _add(odometry, "odom_publish_frequency", 1 / stage.time_step)
    if is_mobile:
        _add_system(model, "velocity-control", "VelocityControl")
        # A ball with no friction cannot be tipped by a wall.
        surface = _add(_add_shape(body, "collision", "sphere/radius", (radius,)), "surface")
        friction = _add(surface, "friction/ode")
        _add(friction, "mu", 0)
        _add(friction, "mu2", 0)
        # Bodies collide if they share a bit. Walls have all, so robots pass only each other.
        _add(surface, "contact/collide_bitmask", 1 << sensor)


def _add_model(
    world: Element, name: str, centre: Sequence[float], yaw: float = 0.0, static: bool = True
) -> tuple[Element, Element]:
    """Return the model and its one link."""
    model = _add(world, "model", name=name)
    _add(model, "static", str(static).lower())
    _add(model, "pose", *centre, 0, 0, yaw)
    return model, _add(model, "link", name="body")


def _add_shape(
    link: Element, role: str, shape: str, size: Sequence[float], colour: Sequence[float] = ()
) -> Element:
    element = _add(link, role, name=role)
    _add(element, f"geometry/{shape}", *size)
    if colour:
        material = _add(element, "material")
        _add(material, "ambient", *colour)
        _add(material, "diffuse", *colour)
    return element


def _add_system(parent: Element, library: str, system: str) -> Element:
    filename, name = f"gz-sim-{library}-system", f"gz::sim::systems::{system}"
    return _add(parent, "plugin", filename=filename, name=name)


def _add(parent: Element, path: str, *words: object, **attributes: str) -> Element:
    """Add the nested elements of `path`, and return the innermost, which holds the rest."""
    for tag in path.split("/"):
        parent = ET.SubElement(parent, tag)
    parent.attrib.update(attributes)
    parent.text = " ".join(map(str, words)) or None
    return parent
