"""The sensor's position, from other nodes' topics."""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, NavSatStatus

from kdgp_core.geometry.geo import to_local
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.subscriptions import Repeats
from kdgp_node.tf import TransformListener

Moved = Callable[[float, float, float], None]  # x, y and the time by `time.monotonic`

_USUAL_TOPICS = {"pose": "pose", "odometry": "odom", "gps": "fix", "tf": "tf"}


def follow_position(
    node: Node, settings: Driver, frame_id: str, clock: Clock, moved: Moved
) -> None:
    """Call `moved` with each position in the site's frame."""
    source = settings.position_source
    topic = node.resolve_topic_name(settings.position_topic or _USUAL_TOPICS[source])
    period = min(0.1, settings.max_position_age / 2)
    if source == "pose":
        node.create_timer(period, _AnyPose(node, topic, moved).poll, clock=clock)
    elif source == "tf":
        frames = TransformListener(node, time.monotonic, settings.position_topic)

        def locate() -> None:
            if found := frames.locate(settings.base_frame, frame_id):
                pose, when = found
                moved(float(pose[0, 3]), float(pose[1, 3]), when)

        node.create_timer(period, locate, clock=clock)
    else:
        _follow_stream(
            node, topic, Odometry if source == "odometry" else NavSatFix, moved, settings.origin
        )


class _AnyPose:
    """Follows a topic of either kind of stamped pose, once its publisher says which.

    A localiser publishes the kind with a covariance only when the robot has moved, so that
    one holds for as long as its publisher is there.
    """

    def __init__(self, node: Node, topic: str, moved: Moved) -> None:
        self._node, self._topic, self._moved = node, topic, moved
        self._subscribed = False
        self._held: Any = None

    def poll(self) -> None:
        if not self._subscribed:
            self._subscribe()
        elif self._held and self._node.count_publishers(self._topic):
            self._moved(self._held.x, self._held.y, time.monotonic())
        else:
            self._held = None

    def _subscribe(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        kinds = {each.topic_type.rpartition("/")[2] for each in publishers}
        if "PoseStamped" in kinds:
            _follow_stream(self._node, self._topic, PoseStamped, self._moved)
        elif "PoseWithCovarianceStamped" in kinds:
            # As much as is offered: no message may follow one that is lost, or sent before ours.
            offer = publishers[0].qos_profile
            qos = QoSProfile(depth=1, reliability=offer.reliability, durability=offer.durability)
            self._node.create_subscription(PoseWithCovarianceStamped, self._topic, self._hold, qos)
        else:
            return
        self._subscribed = True

    def _hold(self, message: Any) -> None:
        self._held = message.pose.pose.position


def _follow_stream(
    node: Node, topic: str, kind: Any, moved: Moved, origin: tuple[float, ...] = ()
) -> None:
    repeats = Repeats()

    def receive(message: Any) -> None:
        if repeats.is_repeat(message):
            return
        if kind is not NavSatFix:
            point = (message.pose.pose if kind is Odometry else message.pose).position
            moved(point.x, point.y, time.monotonic())
        elif _has_fix(message):
            east, north = to_local(message.latitude, message.longitude, origin)
            moved(float(east), float(north), time.monotonic())

    node.create_subscription(kind, topic, receive, qos_profile_sensor_data)


def _has_fix(fix: NavSatFix) -> bool:
    on_earth = abs(fix.latitude) <= 90 and abs(fix.longitude) <= 180  # false for NaN too
    return bool(fix.status.status >= NavSatStatus.STATUS_FIX and on_earth)
