"""Finds where a robot was, from a bag's poses, odometry, fixes or TF."""

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.columns.track import along
from kdgp_survey.formats.bag_files import Bag
from kdgp_survey.formats.bag_frames import TransformTree, on_one_clock, stamp_of
from kdgp_survey.names import listing

# The better first: a localised pose does not drift, as odometry does.
POSE_TYPES = (
    "PoseWithCovarianceStamped", "PoseStamped", "Pose", "Pose2D", "NavSatFix", "Odometry",
    "TransformStamped", "PointStamped",
)  # fmt: skip
_NO_TRACK = re.compile(r"goal|initial|target|clicked|setpoint|waypoint")


class BagTrack(NamedTuple):
    """Positions at the readings' times, and where they came from."""

    positions: Floats  # (n, 2), NaN where unknown
    names: tuple[str, str]
    source: str


def track_for(bag: Bag, topic: str, times: Floats, frame: str, wanted: str) -> BagTrack:
    """Place the readings of `topic`. `times` (n, 2) are when each was recorded, and its stamp.

    `frame` is the readings' own, and `wanted` a topic or a TF frame that the user chose.
    """
    for track in _tracks(bag, topic, times, frame, wanted):
        if np.isfinite(track.positions).any():
            return track
    raise InputError(
        f"no pose, odometry, fix or TF places {topic}{f' by {wanted!r:.60}' * bool(wanted)}; give "
        f"--x a TF frame, or one of {listing(bag.types)}, or a second file with --positions"
    )


def pose_topics(bag: Bag, near: str) -> Iterator[str]:
    """Yield the topics that may hold a track, first those in the namespace of `near`."""

    def merit(topic: str) -> tuple[int, int]:
        shared = os.path.commonpath([f"/{near}", f"/{topic}"]).rstrip("/").count("/")
        return -shared, POSE_TYPES.index(bag.types[topic])

    topics = [t for t, kind in bag.types.items() if kind in POSE_TYPES and not _NO_TRACK.search(t)]
    for topic in sorted(topics, key=merit):
        if len(alike := [other for other in topics if merit(other) == merit(topic)]) > 1:
            raise InputError(f"{listing(alike)} may all be the track; add --x {topic} or another")
        yield topic


def fixes_on(bag: Bag, topic: str) -> tuple[Floats, Floats, tuple[str, str]]:
    """Return a topic's times (m, 2), its positions (m, 2) and what to call their columns."""
    rows = np.array([(time, stamp_of(m), *_position(m)) for time, m in bag.messages([topic])])
    names = ("longitude", "latitude") if bag.types[topic] == "NavSatFix" else ("x (m)", "y (m)")
    return rows[:, :2], rows[:, 2:], names


def _tracks(bag: Bag, topic: str, times: Floats, frame: str, wanted: str) -> Iterator[BagTrack]:
    chosen, _ = bag.topic_in(wanted)
    if chosen and bag.types[chosen] in POSE_TYPES:
        yield _from_topic(bag, chosen, times)
        return
    is_tf = bag.types.get(chosen) == "TFMessage"
    frames = TransformTree(bag, chosen if is_tf else topic)
    moving = frames.choose(topic, frame, "" if chosen else wanted)
    by_tf = (
        [
            BagTrack(
                frames.positions(moving, times),
                ("x (m)", "y (m)"),
                f"TF from {frames.ancestors(moving)[-1]} to {moving}",
            )
        ]
        if moving
        else []
    )
    # Through a map frame, TF is as true as a localised pose and far more frequent.
    if wanted or any(above.endswith("map") for above in frames.ancestors(moving)):
        yield from by_tf
    if not wanted:
        yield from (_from_topic(bag, found, times) for found in pose_topics(bag, topic))
        yield from by_tf


def _from_topic(bag: Bag, topic: str, times: Floats) -> BagTrack:
    fix_times, fixes, names = fixes_on(bag, topic)
    # AMCL and slam_toolbox publish nothing while the robot stands still.
    holds = bag.types[topic] == "PoseWithCovarianceStamped"
    return BagTrack(along(*on_one_clock(times, fix_times), fixes, holds), names, topic)


def _position(message: Any) -> tuple[float, float]:
    if hasattr(message, "latitude"):
        has_fix = message.status.status >= 0 and (message.latitude or message.longitude)
        return (message.longitude, message.latitude) if has_fix else (np.nan, np.nan)
    for field in "pose", "pose", "position", "transform", "translation", "point":
        message = getattr(message, field, message)
    return message.x, message.y
