"""Fetches a running sensor's maps, and writes them to files."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.kalman.filter import GridMap
from kdgp_core.reading import NOT_HEARD
from kdgp_core.settings import Display
from kdgp_tools.figures import Scene
from kdgp_tools.live.listener import Listener
from kdgp_tools.runs.map_files import MAP_FILES, staged_results, write_map_files
from kdgp_tools.runs.tables import text_cell

FORMAT_VERSION = 1
_LIVE_STATUSES = 2  # the first message on a latched topic can be old


def fetch_map(
    listener: Listener, wanted: int | None, timeout: float, display: Display
) -> tuple[int, Scene] | None:
    """Return the id and the current maps of sensor `wanted`, or of the lowest id heard."""
    from kdgp_msgs import msg

    from kdgp_ros.convert import locations_from_message, map_from_message, site_map_from_message
    from kdgp_ros.topics import LATCHED_QOS

    statuses: dict[int, list[Any]] = {}
    received: list[Any] = []

    def live() -> list[int]:
        ids = [one for one, seen in statuses.items() if len(seen) >= _LIVE_STATUSES]
        return [one for one in ids if wanted in (None, one)]

    listener.follow(
        "status", msg.Status, LATCHED_QOS, lambda one, new: statuses.setdefault(one, []).append(new)
    )
    if not listener.wait(timeout, until=lambda: bool(live())):
        return None
    listener.wait_for_latecomers(
        lambda: all(one in statuses for seen in statuses.values() for one in seen[-1].heard)
    )
    sensor = min(statuses) if wanted is None else wanted
    node, prefix = listener.node, f"/sensor_{sensor}"

    def current() -> bool:
        held = {status.digest for status in statuses[sensor][1:]}
        if not received or received[-1].digest not in held:
            return False
        return isinstance(received[-1], msg.SiteMap) or is_old_release()

    def is_old_release() -> bool:
        return not node.count_publishers(f"{prefix}/site_map")

    found: list[Any] = []
    node.create_subscription(msg.Transmitters, f"{prefix}/transmitters", found.append, LATCHED_QOS)
    node.create_subscription(msg.SiteMap, f"{prefix}/site_map", received.append, LATCHED_QOS)
    if is_old_release():
        node.create_subscription(msg.FieldMap, f"{prefix}/map", received.append, LATCHED_QOS)
    if not listener.wait(timeout, until=current):
        return None
    message = received[-1]
    if isinstance(message, msg.SiteMap):
        maps, names = site_map_from_message(message), list(message.transmitters)
    else:
        maps, names = _with_guessed_model(map_from_message(message)), [""]
    display = replace(display, unit=message.unit, frame_id=message.header.frame_id)
    scene = Scene(maps, names, display, f"The map of sensor {sensor}", message.step, "m")
    if node.count_publishers(f"{prefix}/transmitters"):  # boards of 0.2.0 have none
        listener.wait(timeout, until=lambda: bool(found))
        scene = replace(scene, locations=locations_from_message(found[-1]) if found else {})
    return sensor, with_network(scene, [statuses[one][-1] for one in sorted(statuses)])


def write_map(sensor: int, scene: Scene, folder: Path) -> None:
    """Write the map's files and map.csv: all of them, or none."""
    with staged_results(folder, MAP_FILES) as scratch:
        write_map_files(
            scratch,
            scene,
            format_version=FORMAT_VERSION,
            sensors=[sensor],
            step=scene.step,
            unit=scene.display.unit,
            frame_id=scene.display.frame_id,
        )
        _write_table(scratch / "map.csv", scene)


def _with_guessed_model(plain: GridMap) -> SiteMap:
    """Fill in what an older board does not send: the prior is the map where it knows least."""
    x, y, mean, variance = plain
    least_known = np.argmax(variance)
    prior = float(mean.flat[least_known]), float(np.sqrt(variance.flat[least_known]))
    model = ModelInUse(*prior, length_scale=0.0, offset_std=0.0, noise_std=0.0, floor=NOT_HEARD)
    return SiteMap(x, y, mean[np.newaxis], variance[np.newaxis], (model,))


def with_network(scene: Scene, statuses: list[Any]) -> Scene:
    """Return the scene with these sensors, and the links between them."""
    placed = [status for status in statuses if np.isfinite(status.x + status.y)]
    row = {status.sensor: index for index, status in enumerate(placed)}
    return replace(
        scene,
        sensors=np.array([(status.x, status.y) for status in placed]).reshape(-1, 2),
        sensor_ids=[status.sensor for status in placed],
        links=[(row[each.sensor], row[one]) for each in placed for one in each.heard if one in row],
    )


def _write_table(path: Path, scene: Scene) -> None:
    """Write a row for each grid point: the strongest level, and then each transmitter's."""
    maps = scene.maps
    _, _, mean, variance = maps.strongest()
    x, y = np.meshgrid(maps.x, maps.y)
    grids = {"x": x, "y": y, "mean": mean, "std": np.sqrt(variance)}
    if len(scene.names) > 1:
        names = np.array([text_cell(name) for name in scene.names], dtype=object)
        grids["transmitter"] = names[maps.serving()]
        for name, own_mean, own in zip(scene.names, maps.means, maps.variances, strict=True):
            grids |= {f"mean {name}": own_mean, f"std {name}": np.sqrt(own)}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(grids)
        for row in zip(*(grid.flat for grid in grids.values()), strict=True):
            writer.writerow(cell if isinstance(cell, str) else f"{cell:.12g}" for cell in row)
