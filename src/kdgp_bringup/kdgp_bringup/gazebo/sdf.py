"""Builds SDF elements."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from xml.etree.ElementTree import Element


def add_model(
    world: Element, name: str, centre: Sequence[float], yaw: float = 0.0, static: bool = True
) -> tuple[Element, Element]:
    """Return a new model and its one link."""
    model = add(world, "model", name=name)
    add(model, "static", str(static).lower())
    add(model, "pose", *centre, 0, 0, yaw)
    return model, add(model, "link", name="body")


def add_shape(
    link: Element, role: str, shape: str, words: Sequence[object], colour: Sequence[float] = ()
) -> Element:
    """Return a link's new visual or collision."""
    element = add(link, role, name=f"{role}_{len(link)}")
    add(element, f"geometry/{shape}", *words)
    if colour:
        material = add(element, "material")
        add(material, "ambient", *colour)
        add(material, "diffuse", *colour)
    return element


def add_system(parent: Element, library: str, system: str) -> Element:
    """Return a new plugin that loads one of Gazebo's systems."""
    filename, name = f"gz-sim-{library}-system", f"gz::sim::systems::{system}"
    return add(parent, "plugin", filename=filename, name=name)


def add(parent: Element, path: str, *words: object, **attributes: str) -> Element:
    """Add the nested elements of `path`, and return the innermost, which holds the rest."""
    for tag in path.split("/"):
        parent = ET.SubElement(parent, tag)
    parent.attrib.update(attributes)
    parent.text = " ".join(map(str, words)) or None
    return parent
