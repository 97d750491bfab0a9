"""Follows a frame through the TF tree that a bag recorded."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.columns.track import along
from kdgp_survey.formats.bag_files import Bag
from kdgp_survey.names import listing


def stamp_of(message: Any) -> float:
    """Return the seconds in a message's header; 0 if it has none."""
    header = getattr(message, "header", None)
    return header.stamp.sec + header.stamp.nanosec / 1e9 if header else 0.0


def on_one_clock(times: Floats, fix_times: Floats) -> tuple[Floats, Floats]:
    """Of two arrays of recorded times and stamps, return the stamps if both share that clock."""
    stamps, fix_stamps = times[:, 1], fix_times[:, 1]
    overlap = stamps.max() >= fix_stamps.min() and fix_stamps.max() >= stamps.min()
    clock = int(overlap and np.mean(stamps > 0) > 0.9 and np.mean(fix_stamps > 0) > 0.9)
    return times[:, clock], fix_times[:, clock]


def _tf_topics(bag: Bag, near: str) -> list[list[str]]:
    """Return the TF topics by namespace, from that of `near` outwards, and no other robot's."""
    spaces = defaultdict(list)
    for topic, kind in bag.types.items():
        if kind == "TFMessage":
            spaces[f"/{topic.lstrip('/')}".rpartition("/")[0] + "/"].append(topic)
    own = [space for space in spaces if f"/{near.lstrip('/')}".startswith(space)]
    moving = [s for s, topics in spaces.items() if not all(t.endswith("static") for t in topics)]
    if len(moving) == 1 and moving[0] not in own:
        own += moving
    elif moving and not set(moving) & set(own):
        return []
    return [spaces[space] for space in sorted(own, key=len, reverse=True)]


class TransformTree:
    """Each frame's parent, and its transforms as rows of time, stamp, translation, rotation."""

    def __init__(self, bag: Bag, topic: str) -> None:
        """Read the tree of the robot that publishes `topic`."""
        self._parents: dict[str, str] = {}
        rows = defaultdict(list)
        for topics in _tf_topics(bag, topic):
            settled = set(self._parents)
            for time, message in bag.messages(topics):
                for link in message.transforms:
                    child, parent = link.child_frame_id.strip("/"), link.header.frame_id.strip("/")
                    if child not in settled and self._parents.setdefault(child, parent) == parent:
                        t, q = link.transform.translation, link.transform.rotation
                        rows[child].append(
                            (time, stamp_of(link), t.x, t.y, t.z, q.x, q.y, q.z, q.w)
                        )
        self._links = {child: np.array(found) for child, found in rows.items()}
        # The floor plan is in the map frame. Only robots with a map each need a frame above it.
        maps = {frame for frame in self._parents.values() if frame.endswith("map")}
        for top in maps:
            if all(top in self.ancestors(other) for other in maps - {top}):
                self._links.pop(top, None)

    def choose(self, topic: str, own: str, wanted: str) -> str:
        """Return the frame that the user wants, the readings' own, or the robot's; else nothing."""
        if wanted:
            return wanted.strip("/") if wanted.strip("/") in self._links else ""
        moving = [frame for frame in self._links if self._moves(frame)]
        if own.strip("/") in moving and not own.endswith("odom"):
            return own.strip("/")
        bases = [frame for frame in moving if frame.endswith("base_link")]
        bases = bases or [frame for frame in moving if "base" in frame]
        bases = bases or [frame for frame in moving if frame not in self._parents.values()]
        bases = [frame for frame in bases if f"/{frame.partition('/')[0]}/" in topic] or bases
        if len(bases) > 1:
            raise InputError(
                f"TF has the frames {listing(bases, 8)}; add --x {bases[0]} or another"
            )
        return bases[0] if bases else ""

    def ancestors(self, frame: str) -> list[str]:
        """Return the frames above `frame`, up to the one that positions are given in."""
        return [self._parents[child] for child in self._chain(frame)]

    def positions(self, frame: str, times: Floats) -> Floats:
        """Return where `frame` was at `times` (n, 2), with NaN where TF cannot tell."""
        chain = [self._links[child] for child in self._chain(frame)]
        busiest = max(chain, key=len)
        points = np.zeros((len(times), 3))
        for link in chain:
            at, link_times = on_one_clock(times, link[:, :2])
            order = np.argsort(link_times)
            link_times, poses = link_times[order], link[order, 2:]
            # q and -q are one rotation, and only the nearer of them can be interpolated.
            flips = np.cumprod(np.where((poses[1:, 3:] * poses[:-1, 3:]).sum(axis=1) < 0, -1, 1))
            poses[1:, 3:] *= flips[:, None]
            pose = np.column_stack([np.interp(at, link_times, part) for part in poses.T])
            points = Rotation.from_quat(pose[:, 3:]).apply(points) + pose[:, :3]
            if link is busiest and len(link) > 1:
                points += 0 * along(at, link_times, poses[:, :3])  # NaN in a gap
        return points[:, :2]

    def _moves(self, frame: str) -> bool:
        return any(np.ptp(self._links[child][:, 2:4], axis=0).any() for child in self._chain(frame))

    def _chain(self, frame: str) -> list[str]:
        chain: list[str] = []
        while frame in self._links and frame not in chain:
            chain.append(frame)
            frame = self._parents[frame]
        return chain
