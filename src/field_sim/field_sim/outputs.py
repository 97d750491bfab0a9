"""What the `field_sim` node publishes: each sensor's scans, and the true field."""

import time
from collections.abc import Iterable, Sequence

import numpy as np
from kdgp_msgs.msg import FieldMap, Measurement, Scan
from rclpy.node import Node
from std_msgs.msg import Header

from field_sim.simulation import Simulation
from kdgp_core.kalman.filter import GridMap
from kdgp_core.kalman.grid import grid_axes
from kdgp_core.model import Model
from kdgp_core.reading import Reading
from kdgp_core.settings import Display
from kdgp_ros.convert import map_to_message
from kdgp_ros.scans import scan_to_message
from kdgp_ros.topics import LATCHED_QOS, MEASUREMENT_QOS
from kdgp_ros.transmitter_topics import transmitter_topics

_DISCOVERY_SECONDS = 1.0  # between the two subscriptions of one node


class ScanOutput:
    """`scan` for every sensor, and `measurement` too where there is one transmitter."""

    def __init__(self, node: Node, sensors: int, names: Sequence[str]) -> None:
        self._names = names
        topics = {"scan": Scan} | ({"measurement": Measurement} if len(names) == 1 else {})
        self._publishers = [
            [
                node.create_publisher(kind, f"sensor_{sensor}/{topic}", MEASUREMENT_QOS)
                for topic, kind in topics.items()
            ]
            for sensor in range(sensors)
        ]
        self._subscribed: list[list[bool]] = []
        self._since = 0.0

    def absent(self) -> list[int]:
        """Return the sensors that have subscribed to neither topic."""
        subscribed = [[p.get_subscription_count() > 0 for p in own] for own in self._publishers]
        if subscribed != self._subscribed:
            self._subscribed, self._since = subscribed, time.monotonic()
        return [sensor for sensor, own in enumerate(subscribed) if not any(own)]

    def is_ready(self) -> bool:
        """Tell whether every sensor listens, and no second subscription seems to be on its way."""
        return not self.absent() and (
            all(map(all, self._subscribed)) or time.monotonic() > self._since + _DISCOVERY_SECONDS
        )

    def publish(self, header: Header, readings: Iterable[Reading]) -> None:
        """Publish one step's readings."""
        measurement = Measurement(header=header)
        for reading in readings:
            scans, *measurements = self._publishers[reading.sensor]
            scan = scan_to_message(self._names, reading.levels)
            where = reading.step, float(reading.x), float(reading.y)
            scan.header, (scan.step, scan.x, scan.y) = header, where
            scans.publish(scan)
            if measurements and scan.levels:
                measurement.step, measurement.x, measurement.y = where
                measurement.value = scan.levels[0]
                measurements[0].publish(measurement)


class TruthOutput:
    """`truth`, the strongest level, and `truth/<name>` for each named transmitter."""

    def __init__(self, node: Node, source: Simulation, model: Model, display: Display) -> None:
        self._node, self._source, self._display = node, source, display
        self._axes = grid_axes(model.bounds, display.grid_cells)
        topics = ["truth", *transmitter_topics("truth", model.transmitters)]
        self._publishers = [node.create_publisher(FieldMap, name, LATCHED_QOS) for name in topics]
        self._steps = [0] * len(topics)

    def publish(self, step: int) -> None:
        """Bring each topic that has a subscriber up to `step`. There is no truth at step 0."""
        if not step:
            self._steps = [0] * len(self._steps)
        due = [
            topic
            for topic, publisher in enumerate(self._publishers)
            if self._steps[topic] != step and publisher.get_subscription_count()
        ]
        if not due:
            return
        truths = self._source.truths(step, *self._axes)
        fields = [truths.max(axis=0), *truths]
        for topic in due:
            truth = GridMap(*self._axes, fields[topic], np.empty(0))
            message = map_to_message(truth, step, self._display.unit, self._display.frame_id)
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._publishers[topic].publish(message)
            self._steps[topic] = step
