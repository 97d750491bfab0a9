"""The viewer: shows one sensor's map, the truth and the network in RViz. No sensor needs it."""

import dataclasses
import functools
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, TransformStamped
from kdgp_msgs.msg import FieldMap, Status
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.viewer.layout import PANELS
from kdgp_node.viewer.scene import Scene, Sensor
from kdgp_node.viewer.settings import WRITABLE, View
from kdgp_ros.convert import map_from_message
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.topics import LATCHED_QOS

_DRAW_PERIOD = 0.2
_SILENT_AFTER = 5.0  # seconds; a sensor sends its status every second
_REFRESH_PERIOD = 5.0  # RViz forgets what it has when it is reset, or when time jumps back
_TOPICS = {
    **dict.fromkeys((*PANELS, "colour_bars"), PointCloud2),
    **dict.fromkeys(("legend", "network"), MarkerArray),
}


class Viewer(Node):
    """Callbacks note what changed, and a timer draws it, however fast the swarm steps."""

    def __init__(self, **options: Any) -> None:
        super().__init__("viewer", **options)
        values = declare(self, Model, Display, View, writable=WRITABLE)
        self._display = Display.pick(values)
        self._scene = Scene(Model.pick(values), self._display, View.pick(values))
        self._unit = self._display.unit
        self._panels: dict[str, Floats] = {}
        self._notes = {"truth": "none published"}
        self._sensors: dict[int, Sensor] = {}
        self._last_heard: dict[int, float] = {}
        self._stale = set(_TOPICS)
        self._outputs = {
            name: self.create_publisher(kind, f"~/{name}", LATCHED_QOS)
            for name, kind in _TOPICS.items()
        }
        self._publish_transform()
        self._subscribe_to_chosen()
        self.create_subscription(FieldMap, "truth", self._on_truth, LATCHED_QOS)
        self.create_subscription(PointStamped, "clicked_point", self._on_click, 5)
        for sensor in self._scene.view.sensor_ids:
            on_status = functools.partial(self._on_status, sensor)
            self.create_subscription(Status, f"sensor_{sensor}/status", on_status, LATCHED_QOS)
        self.add_on_set_parameters_callback(self._check)
        self.add_post_set_parameters_callback(self._apply)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # keeps drawing in a paused simulation
        self.create_timer(_DRAW_PERIOD, self._draw, clock=steady)
        self.create_timer(_REFRESH_PERIOD, lambda: self._stale.update(_TOPICS), clock=steady)

    def _publish_transform(self) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:  # the ROS wheels lack it; every install with RViz has it
            self.get_logger().info("no tf2_msgs here, so no /tf_static; RViz draws without it")
            return
        transform = TransformStamped(child_frame_id=self._scene.header.frame_id)
        transform.header.frame_id = self._display.frame_id.lstrip("/")
        shift = transform.transform.translation
        shift.x, shift.y = map(float, self._scene.layout.origin)
        publisher = self.create_publisher(TFMessage, "/tf_static", LATCHED_QOS)
        publisher.publish(TFMessage(transforms=[transform]))

    def _subscribe_to_chosen(self) -> None:
        """A sensor computes its map only while someone listens, so listen to just one."""
        sensor = self._scene.view.chosen
        on_map = functools.partial(self._on_map, sensor)
        self._map = self.create_subscription(FieldMap, f"sensor_{sensor}/map", on_map, LATCHED_QOS)
        for panel in ("mean", "std"):
            self._panels.pop(panel, None)
            self._notes[panel] = f"waiting for sensor {sensor}"

    def _changed_view(self, parameters: list[Parameter]) -> View:
        changes = {given.name: given.value for given in parameters if given.name in WRITABLE}
        return dataclasses.replace(self._scene.view, **changes)

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._changed_view(parameters)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        before = self._scene.view.chosen
        self._scene.view = self._changed_view(parameters)
        if self._scene.view.chosen != before:
            self.destroy_subscription(self._map)
            self._subscribe_to_chosen()
        self._stale.update(_TOPICS)

    def _on_click(self, message: PointStamped) -> None:
        layout, frame = self._scene.layout, message.header.frame_id.lstrip("/")
        point = np.array([message.point.x, message.point.y])
        if frame == self._display.frame_id.lstrip("/"):
            point -= layout.origin
        elif frame != self._scene.header.frame_id:
            self.get_logger().warning(
                f"ignored a click in frame {frame!r}; "
                f"set RViz's Fixed Frame to {self._scene.header.frame_id}"
            )
            return
        if self._sensors and np.isfinite(point).all():
            place = layout.on_site(point)
            nearest = min(self._sensors, key=lambda i: math.dist(self._sensors[i][:2], place))
            self.set_parameters([Parameter("sensor", value=nearest)])

    def _on_status(self, sensor: int, status: Status) -> None:
        if math.isfinite(status.x) and math.isfinite(status.y):
            self._last_heard[sensor] = time.monotonic()
            self._update(sensor, Sensor(status.x, status.y, frozenset(status.heard)))

    def _update(self, sensor: int, state: Sensor) -> None:
        if self._sensors.get(sensor) != state:
            self._sensors[sensor] = state
            self._stale.add("network")

    def _on_truth(self, message: FieldMap) -> None:
        self._take(message, ("truth",), f"step {message.step}")

    def _on_map(self, sensor: int, message: FieldMap) -> None:
        if sensor == self._scene.view.chosen:
            self._take(message, ("mean", "std"), f"sensor {sensor}, step {message.step}")

    def _take(self, message: FieldMap, panels: tuple[str, ...], note: str) -> None:
        try:
            x, y, mean, variance = map_from_message(message)
            grids = (mean, np.sqrt(np.maximum(variance, 0.0)))[: len(panels)]
            taken = [self._scene.resample(x, y, grid) for grid in grids]
        except (ValueError, IndexError):
            self._warn(f"ignored a map whose values do not fit its grid ({note})")
            return
        if np.isnan(taken[0]).any():
            self._warn("a map does not cover the site; give the viewer the swarm's bounds")
        self._panels.update(zip(panels, taken, strict=True))
        self._notes.update(dict.fromkeys(panels, note))
        self._unit = message.unit or self._unit
        self._stale.update((*panels, "legend"))

    def _warn(self, words: str) -> None:
        self.get_logger().warning(words, throttle_duration_sec=30.0)

    def _draw(self) -> None:
        for sensor, moment in self._last_heard.items():
            if time.monotonic() - moment > _SILENT_AFTER:
                self._update(sensor, self._sensors[sensor]._replace(heard=None))
        scene = self._scene
        drawers: dict[str, Callable[[], Any]] = {
            **{p: functools.partial(scene.cloud, p, self._panels.get(p)) for p in PANELS},
            "colour_bars": scene.colour_bars,
            "legend": lambda: scene.legend(self._notes, self._unit),
            "network": lambda: scene.network(self._sensors),
        }
        while self._stale:
            name = self._stale.pop()
            self._outputs[name].publish(drawers[name]())


def main() -> int:
    """Run the viewer until Ctrl-C."""
    return run(lambda: [Viewer()])


if __name__ == "__main__":
    sys.exit(main())
