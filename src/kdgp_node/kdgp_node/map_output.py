"""Publishes a sensor's maps, and computes each only while someone subscribes."""

import functools
from collections.abc import Callable
from typing import Any

from kdgp_msgs.msg import FieldMap, SiteMap, Transmitters
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from kdgp_core.model import Model
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.settings import Display
from kdgp_node.map_messages import MapMessages
from kdgp_node.worker import Worker
from kdgp_ros.topics import LATCHED_QOS
from kdgp_ros.transmitter_topics import transmitter_topics

State = tuple[int, int]  # a finished step and its digest
Maker = Callable[[MapMessages], Any]


class MapOutput:
    """The topics `map`, `map/<transmitter>`, `site_map`, `transmitters`, `coverage` and `viz/…`."""

    def __init__(self, node: Node, worker: Worker, model: Model, display: Display) -> None:
        self._node, self._worker = node, worker
        self._model, self._display = model, display
        self._topics: dict[str, tuple[type, Maker]] = {
            "map": (FieldMap, MapMessages.strongest),
            "site_map": (SiteMap, MapMessages.site_map),
            "transmitters": (Transmitters, MapMessages.transmitters),
            "coverage": (OccupancyGrid, MapMessages.coverage),
            "viz/map": (PointCloud2, MapMessages.cloud),
            "viz/network": (MarkerArray, MapMessages.network),
        }
        for index, topic in enumerate(transmitter_topics("map", model.transmitters)):
            self._topics[topic] = FieldMap, functools.partial(MapMessages.of, transmitter=index)
        self._publishers = {topic: self._advertise(topic) for topic in self._topics}
        self._shown: dict[str, State] = {}
        self._mask: tuple[Any, Any] = None, None  # the latest coverage's publisher and cells

    def publish(self, sensor: Sensor, state: State) -> None:
        """Have the worker bring the subscribed topics up to `state`."""
        due = []
        for topic, publisher in self._publishers.items():
            if self._shown.get(topic) == state:
                continue
            if publisher.get_subscription_count():
                due.append(topic)
                self._shown[topic] = state
            elif self._shown.pop(topic, None):
                # Only a new publisher forgets the old message, which a late subscriber would get.
                self._node.destroy_publisher(publisher)
                self._publishers[topic] = self._advertise(topic)
        if due:
            stamp = self._node.get_clock().now().to_msg()
            header = Header(stamp=stamp, frame_id=self._display.frame_id)
            with self._worker.attempt("the estimate"):
                messages = MapMessages(sensor, self._model, self._display, header, state[1])
                for topic in due:
                    job = functools.partial(self._send, topic, self._publishers[topic], messages)
                    self._worker.submit(topic, job)

    def _advertise(self, topic: str) -> Any:
        return self._node.create_publisher(self._topics[topic][0], topic, LATCHED_QOS)

    def _send(self, topic: str, publisher: Any, messages: MapMessages) -> None:
        with self._worker.attempt(f"`{topic}`"):
            message = self._topics[topic][1](messages)
            if isinstance(message, OccupancyGrid):  # Nav2 logs a warning for each that it gets
                if self._mask == (publisher, message.data):
                    return
                self._mask = publisher, message.data
            publisher.publish(message)
