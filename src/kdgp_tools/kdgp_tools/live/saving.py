"""Fetches a running sensor's map, and writes it to files."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdgp_tools.figures import Frame, draw_map
from kdgp_tools.live.listener import Listener
from kdgp_tools.live.staging import staged

FORMAT_VERSION = 1
_LIVE_STATUSES = 2  # the first message on a latched topic can be old


class Snapshot(NamedTuple):
    """One sensor's map, with the network around it."""

    sensor: int
    unit: str
    frame_id: str
    frame: Frame


def fetch_map(listener: Listener, wanted: int | None, timeout: float) -> Snapshot | None:
    """Return the current map of sensor `wanted`, or of the lowest id heard. None if none came."""
    from kdgp_msgs.msg import FieldMap, Status

    from kdgp_ros.convert import map_from_message
    from kdgp_ros.topics import LATCHED_QOS

    statuses: dict[int, list[Any]] = {}
    maps: list[Any] = []

    def live() -> list[int]:
        ids = [one for one, seen in statuses.items() if len(seen) >= _LIVE_STATUSES]
        return [one for one in ids if wanted in (None, one)]

    listener.follow(
        "status", Status, LATCHED_QOS, lambda one, new: statuses.setdefault(one, []).append(new)
    )
    if not listener.wait(timeout, until=lambda: bool(live())):
        return None
    sensor = min(statuses) if wanted is None else wanted

    def current() -> bool:
        held = {status.digest for status in statuses[sensor][1:]}
        return bool(maps) and maps[-1].digest in held

    listener.node.create_subscription(FieldMap, f"/sensor_{sensor}/map", maps.append, LATCHED_QOS)
    if not listener.wait(timeout, until=current):
        return None
    placed = [seen[-1] for seen in statuses.values() if np.isfinite(seen[-1].x + seen[-1].y)]
    row = {status.sensor: index for index, status in enumerate(placed)}
    positions = np.array([(status.x, status.y) for status in placed]).reshape(-1, 2)
    links = [(row[each.sensor], row[one]) for each in placed for one in each.heard if one in row]
    message = maps[-1]
    frame = Frame(message.step, map_from_message(message), None, positions, links)
    return Snapshot(sensor, message.unit, message.header.frame_id, frame)


def write_map(snapshot: Snapshot, folder: Path) -> None:
    """Write map.npz, map.csv and map.png: all three, or none."""
    x, y, mean, variance = snapshot.frame.estimate
    with staged(folder) as scratch:
        np.savez_compressed(
            scratch / "map.npz",
            format_version=FORMAT_VERSION,
            x=x,
            y=y,
            mean=mean[np.newaxis],  # (sensor, y, x), as `kdgp swarm` writes it
            variance=variance[np.newaxis],
            sensors=[snapshot.sensor],
            step=snapshot.frame.step,
            unit=snapshot.unit,
            frame_id=snapshot.frame_id,
        )
        columns = [column.ravel() for column in (*np.meshgrid(x, y), mean, np.sqrt(variance))]
        np.savetxt(
            scratch / "map.csv",
            np.column_stack(columns),
            fmt="%.12g",
            delimiter=",",
            header="x,y,mean,std",
            comments="",
        )
        title = f"The map of sensor {snapshot.sensor}"
        draw_map(scratch / "map.png", snapshot.frame, snapshot.unit, title)
