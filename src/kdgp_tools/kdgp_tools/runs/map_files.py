"""A map as arrays, as a picture, as a web page, as a mask for Nav2 and as a layer for a GIS."""

import contextlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kdgp_core.estimator.coverage import COVERAGE_FILE, COVERAGE_IMAGE, coverage_of, write_coverage
from kdgp_survey.log_coordinates import DEGREES, PIXELS
from kdgp_tools.figures import Scene, draw_scene
from kdgp_tools.page import PAGE_FILE, write_page
from kdgp_tools.page.content import content
from kdgp_tools.runs.geotiff import write_geotiff
from kdgp_tools.runs.tables import TRANSMITTERS_FILE, write_transmitters
from kdgp_tools.staging import staged

MAP_FILES = (
    "map.npz",
    "map.png",
    PAGE_FILE,
    COVERAGE_FILE,
    COVERAGE_IMAGE,
    "map.tif",
    TRANSMITTERS_FILE,
)


def users_own(folder: Path) -> set[str]:
    """Return the files that have a result's name, but are a list that the user wrote."""
    with contextlib.suppress(OSError), (folder / TRANSMITTERS_FILE).open("rb") as file:
        header = tuple(file.readline(80).decode(errors="replace").strip().split(","))
        if header not in {("name", "x", "y", "radius", *more) for more in ((), DEGREES, PIXELS)}:
            return {TRANSMITTERS_FILE}
    return set()


@contextlib.contextmanager
def staged_results(folder: Path, files: Iterable[str]) -> Iterator[Path]:
    """Stage results that take the place of an earlier run's `files`, and of no user's own."""
    own = users_own(folder)
    with staged(folder, set(files) - own) as scratch:
        yield scratch
        for name in own:
            if (scratch / name).exists():
                (scratch / name).unlink()
                cure = "for kdgp's, choose another --out"
                print(f"warning: kept your own {folder / name}; {cure}", file=sys.stderr)


def write_map_files(
    folder: Path, scene: Scene, facts: Sequence[str] = (), **more_arrays: Any
) -> None:
    """Write `MAP_FILES`, as far as the scene has their content. `more_arrays` go into map.npz."""
    maps, strongest = scene.maps, scene.strongest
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
    write_page(folder, [content(scene, facts)])
    if scene.locations:
        write_transmitters(folder, scene.locations, scene.survey)
    # Without a threshold that suits the radio, a mask would keep a robot from covered ground.
    if scene.has_dead_zones or not scene.is_signal:
        write_coverage(coverage_of(maps, scene.display.coverage_threshold), folder)
    if scene.survey and scene.survey.origin:
        if importlib.util.find_spec("tifffile"):
            write_geotiff(folder / "map.tif", strongest, scene.survey.origin, scene.display.unit)
        else:
            print("warning: map.tif needs tifffile; install python3-tifffile", file=sys.stderr)
