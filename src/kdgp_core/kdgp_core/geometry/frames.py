"""The newest transforms of a TF tree. It has no I/O and no clock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats

_LIFETIME = 10.0  # seconds that a moving link lasts without news, as in tf2's buffer


class _Link(NamedTuple):
    parent: str
    translation: Sequence[float]
    rotation: Sequence[float]  # x, y, z, w
    time: float  # infinite for a static link


class Frames:
    """Each frame's place in its parent."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(
        self,
        parent: str,
        child: str,
        translation: Sequence[float],
        rotation: Sequence[float],
        time: float,
    ) -> None:
        """Note a transform that arrived at `time`, infinite if static. Pass over a broken one."""
        if math.isfinite(sum(translation)) and 0.5 < math.hypot(*rotation) < 2:
            self._links[child.lstrip("/")] = _Link(parent.lstrip("/"), translation, rotation, time)

    def locate(self, frame: str, site: str, now: float) -> tuple[Floats, float] | None:
        """Return the pose (4, 4) of `frame` in `site` and its time, or None if nothing joins them.

        The time is that of the moving link nearest to `frame`. That is the odometry: a
        localiser's correction above it may come less often.
        """
        own, sites = self._ancestors(frame, now), self._ancestors(site, now)
        for name, (pose, time) in own.items():
            if name in sites:
                site_pose, site_time = sites[name]
                when = next((each for each in (time, site_time) if each < math.inf), now)
                return np.linalg.inv(site_pose) @ pose, when
        return None

    def _ancestors(self, frame: str, now: float) -> dict[str, tuple[Floats, float]]:
        """Return the frame's pose in itself and in each frame above it, nearest first."""
        found: dict[str, tuple[Floats, float]] = {}
        name, pose, time = frame.lstrip("/"), np.eye(4), math.inf
        while name not in found:
            found[name] = pose, time
            link = self._links.get(name)
            if link and (link.time == math.inf or 0 <= now - link.time <= _LIFETIME):
                name, pose = link.parent, _matrix(link) @ pose
                time = link.time if time == math.inf else time
        return found


def _matrix(link: _Link) -> Floats:
    x, y, z, w = np.divide(link.rotation, math.hypot(*link.rotation))
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    pose = np.eye(4)
    pose[:3, :3] += 2 * w * cross + 2 * cross @ cross
    pose[:3, 3] = link.translation
    return pose
