"""A map as arrays, as a picture, as a mask for Nav2 and as a layer for a GIS."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

import numpy as np

from kdgp_core.estimator.coverage import COVERAGE_FILE, COVERAGE_IMAGE, coverage_of, write_coverage
from kdgp_tools.figures import Scene, draw_scene
from kdgp_tools.runs.geotiff import write_geotiff

MAP_FILES = ("map.npz", "map.png", COVERAGE_FILE, COVERAGE_IMAGE, "map.tif")


def write_map_files(folder: Path, scene: Scene, **more_arrays: Any) -> None:
    """Write `MAP_FILES`, the last only for a survey in degrees. `more_arrays` go into map.npz."""
    maps, strongest = scene.maps, scene.maps.strongest()
    arrays: dict[str, Any] = {
        "x": maps.x,
        "y": maps.y,
        "mean": strongest.mean[np.newaxis],  # (sensor, y, x)
        "variance": strongest.variance[np.newaxis],
        "transmitters": list(scene.names),
        "means": maps.means,
        "variances": maps.variances,
        "serving": maps.serving(),
    }
    if scene.truth is not None:
        arrays["truth"] = scene.truth
    np.savez(folder / "map.npz", **arrays | more_arrays)
    draw_scene(folder / "map.png", scene)
    if (
        scene.has_dead_zones or not scene.is_signal
    ):  # else it would keep a robot from covered ground
        write_coverage(coverage_of(maps, scene.display.coverage_threshold), folder)
    if scene.survey and scene.survey.origin:
        if importlib.util.find_spec("tifffile"):
            write_geotiff(folder / "map.tif", strongest, scene.survey.origin, scene.display.unit)
        else:
            print("warning: map.tif needs tifffile; install python3-tifffile", file=sys.stderr)
