"""Reads a user's SDF files, as leniently as Gazebo does."""

import os
import re
import xml.etree.ElementTree as ET
from pathlib import Path
from xml.etree.ElementTree import Element
from xml.parsers import expat

from kdgp_core.errors import InputError

_FILE_TAGS = re.compile(r"\w*uri|filename|texture|diffuse|normal|\w+_map|.*_image")


def read_sdf(path: Path) -> Element:
    """Return a file's root. The files that it names beside itself get their absolute paths."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    # Gazebo allows any bytes in a comment, and a declaration that does not come first.
    ignored = rb"(?s)<!--.*?-->|(?<=[\s>])<\?xml .*?\?>"
    data = re.sub(ignored, lambda found: b"\n" * found[0].count(b"\n"), data)
    # ElementTree's own parser would refuse or rename prefixes such as `gz:`.
    builder, parser = ET.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not XML: {error}; correct it") from None
    root = builder.close()
    for element in root.iter():
        name = (element.text or "").strip().removeprefix("file://")
        is_file = name and _FILE_TAGS.fullmatch(element.tag)
        if is_file and os.path.exists(path.parent / name):  # noqa: PTH110 - Path's own can raise
            element.text = str((path.parent / name).absolute())
    return root


def read_included(include: Element) -> Element | None:
    """Return the model that an `<include>` names, or None if it is not on this machine."""
    name = re.sub("^(model|package|file)://", "", text_of(include, "uri"))
    search = (os.environ.get(variable, "") for variable in ("GZ_SIM_RESOURCE_PATH", "SDF_PATH"))
    places = (Path(folder, name) for folder in os.pathsep.join(search).split(os.pathsep))
    path = next(filter(os.path.exists, places), None)
    if not name or path is None:
        return None
    if path.is_dir():
        versions = read_sdf(path / "model.config").findall("sdf")
        versions.sort(key=lambda sdf: [int(n) for n in re.findall(r"\d+", sdf.get("version", ""))])
        path /= text_of(versions[-1], ".") if versions else "model.sdf"
    root = read_sdf(path)
    return root if root.tag == "robot" else root.find("model")  # URDF, or SDF


def text_of(element: Element, path: str) -> str:
    """Return the text at `path` without the space round it, or an empty one."""
    return element.findtext(path, "").strip()
