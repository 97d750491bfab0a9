"""Publishes a sensor's map, and computes it only while someone subscribes."""

from kdgp_msgs.msg import FieldMap
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from kdgp_core.model import Model
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.settings import Display
from kdgp_node.rviz import display_origin, map_cloud, network_markers
from kdgp_ros.convert import map_to_message
from kdgp_ros.topics import LATCHED_QOS


class MapOutput:
    """The topics `map`, `viz/map` and `viz/network`."""

    def __init__(self, node: Node, model: Model, display: Display) -> None:
        self._node = node
        self._model = model
        self._display = display
        kinds = {"map": FieldMap, "viz/map": PointCloud2, "viz/network": MarkerArray}
        self._publishers = {
            topic: node.create_publisher(kind, topic, LATCHED_QOS) for topic, kind in kinds.items()
        }
        self._shown: dict[str, tuple[int, int]] = {}

    def publish(self, sensor: Sensor, state: tuple[int, int]) -> None:
        """Bring the subscribed topics up to `state`: the finished step and its digest."""
        due = [
            topic
            for topic, publisher in self._publishers.items()
            if self._shown.get(topic) != state and publisher.get_subscription_count()
        ]
        if not due:
            return
        display, origin = self._display, display_origin(self._model.bounds)
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=display.frame_id)
        if due != ["viz/network"]:
            estimate = sensor.estimate().map(display.grid_cells)
        for topic in due:
            if topic == "map":
                message = map_to_message(estimate, state[0], display.unit, display.frame_id)
                message.header, message.digest = header, state[1]
            elif topic == "viz/map":
                message = map_cloud(estimate, header, origin)
            else:
                message = self._network(sensor, header, origin)
            self._publishers[topic].publish(message)
            self._shown[topic] = state

    def _network(self, sensor: Sensor, header: Header, origin: tuple[float, float]) -> MarkerArray:
        """Draw every sensor that reported in the finished step, and this sensor's own links."""
        ids, rows = sensor.history.columns(sensor.finished_step).readings()
        positions = {
            id_: (x, y) for id_, (x, y, _) in zip(ids.tolist(), rows.tolist(), strict=True)
        }
        links = [(sensor.id, other) for other in sensor.neighbours.live]
        x_min, y_min, x_max, y_max = self._model.bounds
        return network_markers(
            positions, links, header, max(x_max - x_min, y_max - y_min) / 80, origin
        )
