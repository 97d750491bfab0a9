"""Readings and positions from other nodes' topics."""

import importlib
import numbers
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data  # best effort, which matches every publisher
from sensor_msgs.msg import NavSatFix, NavSatStatus

from kdgp_core.geometry.geo import to_local
from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.settings import Driver


class _Repeats:
    """Spots a message that is sent again. Stamps are never compared with this host's clock."""

    def __init__(self) -> None:
        self._previous = (0, 0)

    def is_repeat(self, message: Any) -> bool:
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        current = (stamp.sec, stamp.nanosec) if stamp else (0, 0)
        previous, self._previous = self._previous, current
        return current == previous != (0, 0)


class NumberTopic:
    """One number from each message of a topic, whose type is taken from its publisher."""

    def __init__(self, node: Node, settings: Driver, clock: Clock) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(settings.value_topic)
        self._field = settings.value_field
        self._repeats = _Repeats()
        self._outcomes: deque[Sample | NoReading] = deque(maxlen=4096)
        self._search = node.create_timer(0.5, self._subscribe, clock=clock)

    def take(self) -> Iterator[Sample | NoReading]:
        """Yield what has come since the last call."""
        while self._outcomes:
            yield self._outcomes.popleft()

    def close(self) -> None:
        """Stop looking for the publisher."""
        self._search.cancel()

    def _subscribe(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        if not publishers:
            self._outcomes.append(NoReading("absent", f"nobody publishes {self._topic}"))
            return
        module, _, name = publishers[0].topic_type.replace("/", ".").rpartition(".")
        try:
            kind = getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError):
            message = f"{self._topic} carries {publishers[0].topic_type}; install its package"
            self._outcomes.append(NoReading("unreadable", message))
            return
        self._node.create_subscription(kind, self._topic, self._receive, qos_profile_sensor_data)
        self._search.cancel()

    def _receive(self, message: Any) -> None:
        value = _field_of(message, self._field)
        if self._repeats.is_repeat(message):
            self._outcomes.append(NoReading("stale", f"{self._topic} repeats one time stamp"))
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            self._outcomes.append(Sample(float(value), time.monotonic()))
        else:
            fields = ", ".join(message.get_fields_and_field_types())
            cause = f"{self._field} is no number in {self._topic}, which has {fields}"
            self._outcomes.append(NoReading("unreadable", f"{cause}; set value_field"))


def _field_of(message: Any, path: str) -> object:
    try:
        for part in re.findall(r"\w+", path):
            message = message[int(part)] if part.isdigit() else getattr(message, part)
    except (AttributeError, LookupError, TypeError):
        return None
    return message


def follow_position(node: Node, settings: Driver, moved: Callable[[float, float], None]) -> None:
    """Call `moved` with each new position in the site's frame."""
    kind, usual_topic = {
        "pose": (PoseStamped, "pose"),
        "odometry": (Odometry, "odom"),
        "gps": (NavSatFix, "fix"),
    }[settings.position_source]
    repeats = _Repeats()

    def receive(message: Any) -> None:
        if repeats.is_repeat(message):
            return
        if kind is not NavSatFix:
            point = (message.pose.pose if kind is Odometry else message.pose).position
            moved(point.x, point.y)
        elif _has_fix(message):
            east, north = to_local(message.latitude, message.longitude, settings.origin)
            moved(float(east), float(north))

    topic = settings.position_topic or usual_topic
    node.create_subscription(kind, topic, receive, qos_profile_sensor_data)


def _has_fix(fix: NavSatFix) -> bool:
    on_earth = abs(fix.latitude) <= 90 and abs(fix.longitude) <= 180  # false for NaN too
    return bool(fix.status.status >= NavSatStatus.STATUS_FIX and on_earth)
