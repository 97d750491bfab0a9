"""Floor plans for tests, and map_server's loader written out pixel by pixel as a reference."""

import numpy as np
import yaml
from PIL import Image

from kdgp_core.geometry.floor_plan import FloorPlan


def plan_of(occupied, resolution=0.1, origin=(0.0, 0.0, 0.0)):
    """`occupied` has row 0 at the bottom."""
    occupied = np.asarray(occupied, dtype=bool)
    return FloorPlan(
        100 * occupied.astype(np.int8), 255 * occupied.astype("u1"), resolution, origin
    )


def write_plan(folder, pixels, name="plan.png", **values):
    """Write `pixels`, top row first, and a YAML file that names them. Return that file."""
    Image.fromarray(np.asarray(pixels, dtype=np.uint8)).save(folder / name)
    usual = {"resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    path = folder / "plan.yaml"
    path.write_text(yaml.safe_dump({"image": name} | usual | thresholds | values))
    return path


def load_as_map_server(path):
    """Return the OccupancyGrid's data as (height, width), its resolution and its origin."""
    doc = yaml.safe_load(path.read_text())
    image = Image.open(path.parent / doc["image"]).convert("LA")
    free, full, mode = doc["free_thresh"], doc["occupied_thresh"], doc.get("mode", "trinary")
    data = np.empty((image.height, image.width), dtype=int)
    for top, column in np.ndindex(data.shape):
        grey, alpha = image.getpixel((column, top))
        dark = grey / 255 if doc["negate"] else 1 - grey / 255
        if mode == "raw":
            value = grey if grey <= 100 else -1
        elif alpha < 255:
            value = -1
        elif dark <= free or dark >= full:
            value = 0 if dark <= free else 100
        else:
            value = round(100 * (dark - free) / (full - free)) if mode == "scale" else -1
        data[image.height - 1 - top, column] = value
    return data, doc["resolution"], doc["origin"]
