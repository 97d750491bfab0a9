"""Listens to TF. It needs only the messages, where tf2_ros would bring a compiled library."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from kdgp_core.errors import InputError
from kdgp_core.geometry.frames import Frames

_MOVING_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def follow_frames(node: Node, topic: str, now: Callable[[], float]) -> Frames:
    """Return the tree that `topic` and its static twin keep up to date. `now` dates arrivals."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        raise InputError("TF needs the package tf2_msgs; install it, or use a topic") from None
    frames = Frames()

    def note(message: Any, arrival: float = math.inf) -> None:
        for each in message.transforms:
            shift, turn = each.transform.translation, each.transform.rotation
            place = (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w)
            frames.add(each.header.frame_id, each.child_frame_id, *place, arrival)

    node.create_subscription(TFMessage, topic, lambda new: note(new, now()), _MOVING_QOS)
    node.create_subscription(TFMessage, f"{topic}_static", note, _STATIC_QOS)
    return frames
