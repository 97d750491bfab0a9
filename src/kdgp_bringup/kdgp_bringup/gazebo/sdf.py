"""Builds SDF elements."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from xml.etree.ElementTree import Element


def format_xml(root: Element) -> str:
    """Return an element as indented text."""
    ET.indent(root)
    return ET.tostring(root, encoding="unicode") + "\n"


def valid_topic(name: str) -> str:
    """Return `name` as Gazebo spells it in a topic."""
    return re.sub("@|~|//|:=", "", name.replace(" ", "_"))


def linear_colour(colour: Sequence[float]) -> list[float]:
    """Return the RGBA that Gazebo shows as the sRGB `colour`."""
    return [round(channel**2.2, 4) for channel in (*colour, 1)]


def add_model(
    world: Element, name: str, centre: Sequence[float], yaw: float = 0.0, static: bool = True
) -> tuple[Element, Element]:
    """Return a new model and its one link."""
    model = add(world, "model", name=name)
    add(model, "static", str(static).lower())
    add(model, "pose", *centre, 0, 0, yaw)
    return model, add(model, "link", name="body")


def add_shape(
    link: Element,
    role: str,
    shape: str,
    words: Sequence[object],
    colour: Sequence[float] = (),
    centre: Sequence[float] = (0, 0, 0),
) -> Element:
    """Return a link's new visual or collision."""
    element = add(link, role, name=f"{role}_{len(link)}")
    add(element, "pose", *centre, 0, 0, 0)
    add(element, f"geometry/{shape}", *words)
    if colour:
        material = add(element, "material")
        add(material, "ambient", *linear_colour(colour))
        add(material, "diffuse", *linear_colour(colour))
    return element


def add_system(parent: Element, system: str) -> Element:
    """Return a new plugin that loads one of Gazebo's systems."""
    library = re.sub("(?<=.)(?=[A-Z])", "-", system).lower()
    filename, name = f"gz-sim-{library}-system", f"gz::sim::systems::{system}"
    return add(parent, "plugin", filename=filename, name=name)


def system_of(plugin: Element) -> str:
    """Return the system that a plugin loads. With no name, that is the one in its library."""
    library = re.search(r"(?:sim|gazebo)\d*-([a-z-]+)-system[.\w]*$", plugin.get("filename", ""))
    default = library[1].title().replace("-", "") if library else ""
    return plugin.get("name", "").rpartition("::")[2] or default


def add_world_systems(world: Element) -> None:
    """Add those that the world lacks, of the systems that move it, repaint it and show it."""
    present = set(map(system_of, world.iterfind("plugin")))
    for system in "Physics", "UserCommands", "SceneBroadcaster":
        if system not in present:
            add_system(world, system)


def add_odometry(model: Element, frame_id: str, period: float, physics_step: float) -> Element:
    """Return a new plugin that publishes the model's pose in the world, once per `period`."""
    odometry = add_system(model, "OdometryPublisher")
    add(odometry, "odom_frame", frame_id)
    # A period of whole steps would be missed by a rounding error, and take one more.
    add(odometry, "odom_publish_frequency", 1 / (max(period, physics_step) - physics_step / 2))
    return odometry


def add(parent: Element, path: str, *words: object, **attributes: str) -> Element:
    """Add the nested elements of `path`, and return the innermost, which holds the rest."""
    for tag in path.split("/"):
        parent = ET.SubElement(parent, tag)
    parent.attrib.update(attributes)
    parent.text = " ".join(map(str, words)) or None
    return parent
