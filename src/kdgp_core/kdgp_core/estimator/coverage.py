"""Dead zones as an occupancy grid, for the `coverage` topic and for Nav2's map_server."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from numpy.typing import NDArray

from kdgp_core.arrays import Bools
from kdgp_core.estimator.site_map import SiteMap
from kdgp_core.geometry.floor_plan import UNKNOWN
from kdgp_core.geometry.resample import resample

COVERAGE_FILE, COVERAGE_IMAGE = "coverage.yaml", "coverage.pgm"


class Coverage(NamedTuple):
    """The chance, 0 to 100, that a receiver hears nothing above a threshold."""

    chance: NDArray[np.int8]  # (y, x) with y rising, so `ravel()` is an OccupancyGrid's data
    resolution: float  # the side of a cell
    origin: tuple[float, float]  # the lower left corner of cell (0, 0)


def coverage_of(maps: SiteMap, threshold: float, known: Bools | None = None) -> Coverage:
    """Return square cells that cover the site. The first is centred on its lower left corner.

    Where the ground is not `known` (y, x), they are `UNKNOWN`.
    """
    longer = max(maps.x, maps.y, key=np.ptp)
    resolution = float(np.ptp(longer)) / (len(longer) - 1)
    chance = maps.dead_chance(threshold)
    shown = np.ones(chance.shape) if known is None else known.astype(float)
    x, y = (
        axis[0] + resolution * np.arange(math.floor(np.ptp(axis) / resolution + 0.5) + 1)
        for axis in (maps.x, maps.y)
    )
    chance, shown = resample(np.array([chance, shown]), (maps.x, maps.y), (x, y), resolution)
    chance = np.where(shown < 0.5, UNKNOWN, np.rint(100 * chance))
    origin = float(maps.x[0]) - resolution / 2, float(maps.y[0]) - resolution / 2
    return Coverage(chance.astype(np.int8, order="C"), resolution, origin)


def write_coverage(coverage: Coverage, folder: Path) -> None:
    """Write the YAML file and its image, from which map_server gets the very same grid."""
    rows, columns = coverage.chance.shape
    greys = np.rint(255 - 2.55 * coverage.chance[::-1].astype(float)).astype(np.uint8)
    (folder / COVERAGE_IMAGE).write_bytes(b"P5\n%d %d\n255\n" % (columns, rows) + greys.tobytes())
    description = {
        "image": COVERAGE_IMAGE,
        "mode": "scale",
        "resolution": coverage.resolution,
        "origin": [*coverage.origin, 0.0],
        "negate": 0,
        "occupied_thresh": 1.0,
        "free_thresh": 0.0,
    }
    text = yaml.safe_dump(description, default_flow_style=None, sort_keys=False)
    (folder / COVERAGE_FILE).write_text(text, encoding="utf-8")
