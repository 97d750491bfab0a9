"""The true field as a picture on the floor."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from PIL import Image
from scipy.ndimage import zoom

from kdgp_bringup.gazebo.sdf import add, add_model, add_shape
from kdgp_core.arrays import Floats
from kdgp_node.viewer.legend import ColourScale
from kdgp_node.viewer.palette import unpacked

PIXELS = 400  # along the longer side

_LAYER = 1e-4  # of a picture's longer side: enough for the renderer to tell two layers apart


def write_field(path: Path, field: Floats, scale: ColourScale) -> None:
    """Write a field, shaped (y, x), as a PNG file with north up."""
    # The outermost values belong on the picture's edges, which only fine pixels come close to.
    field = zoom(field, max(PIXELS / max(field.shape), 1), order=1, mode="nearest")
    Image.fromarray(unpacked(scale.colours(field[::-1])).astype(np.uint8)).save(path)


def add_picture(
    parent: Element, name: str, path: Path, bounds: Sequence[float], layer: int = 1
) -> None:
    """Lay a picture over `bounds`, just above the ground and any picture of a lower layer."""
    x_min, y_min, x_max, y_max = bounds
    size = x_max - x_min, y_max - y_min
    centre = (x_min + x_max) / 2, (y_min + y_max) / 2, layer * _LAYER * max(size)
    _, body = add_model(parent, name, centre)
    visual = add_shape(body, "visual", "plane/size", size)
    add(visual, "cast_shadows", "false")
    # It glows and reflects nothing, so that its colours are the same under any light.
    material = add(visual, "material")
    add(material, "diffuse", 0, 0, 0, 1)
    add(material, "specular", 0, 0, 0, 1)
    add(material, "emissive", 1, 1, 1, 1)
    add(material, "pbr/metal/emissive_map", path.absolute())
