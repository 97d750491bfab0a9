"""Listens to TF. It needs only the messages, where tf2_ros would bring a compiled library."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.geometry.frames import Frames

_MOVING_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TransformListener:
    """Follows `topic` and its static twin, or else the `tf` nearest to the node's namespace.

    Under Nav2 each robot has its own, with the same frame names, so two are never mixed.
    """

    def __init__(self, node: Node, now: Callable[[], float], topic: str = "") -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            raise InputError("TF needs the package tf2_msgs; install it, or use a topic") from None
        self._now = now
        own = PurePosixPath(node.get_namespace())
        topics = [topic] if topic else [str(each / "tf") for each in (own, *own.parents)]
        self._trees = [Frames() for _ in topics]
        self._nearest = len(topics) - 1
        for rank, name in enumerate(topics):
            moving, static = partial(self._note, rank, True), partial(self._note, rank, False)
            node.create_subscription(TFMessage, name, moving, _MOVING_QOS)
            node.create_subscription(TFMessage, f"{name}_static", static, _STATIC_QOS)

    def locate(self, frame: str, site: str) -> tuple[Floats, float] | None:
        """Return the pose (4, 4) of `frame` in `site` and its time, if TF joins them."""
        return self._trees[self._nearest].locate(frame, site, self._now())

    def _note(self, rank: int, is_moving: bool, message: Any) -> None:
        self._nearest = min(self._nearest, rank)
        arrival = self._now() if is_moving else math.inf
        for each in message.transforms:
            shift, turn = each.transform.translation, each.transform.rotation
            place = (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w)
            self._trees[rank].add(each.header.frame_id, each.child_frame_id, *place, arrival)
