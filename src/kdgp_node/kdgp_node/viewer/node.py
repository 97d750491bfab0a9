"""The viewer: shows one sensor's map, the truth and the network in RViz. No sensor needs it."""

import dataclasses
import functools
import sys
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from kdgp_msgs.msg import Status
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.viewer.choice import chosen_by_click, sensor_to_show
from kdgp_node.viewer.feeds import Feeds
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.roster import Roster
from kdgp_node.viewer.scene import MARKS, ScenePublisher
from kdgp_node.viewer.settings import WRITABLE, View
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.topics import LATCHED_QOS

_DRAW_PERIOD = 0.2
_REFRESH_PERIOD = 10.0  # RViz forgets what it has when it is reset


class Viewer(Node):
    """Callbacks note what changed, and a timer draws it, however fast the swarm steps."""

    def __init__(self, **options: Any) -> None:
        super().__init__("viewer", **options)
        values = declare(self, Model, Display, View, writable=WRITABLE)
        model, view = Model.pick(values), View.pick(values)
        view.check_against(model)
        self._picture = Picture(model, Display.pick(values), view)
        self._roster = Roster(view, time.monotonic())
        self._scene = ScenePublisher(self, self._picture, self._roster)
        self._feeds = Feeds(self, self._picture, self._scene.redraw)
        self.create_subscription(PointStamped, "clicked_point", self._on_click, 5)
        for sensor in view.sensor_ids:
            on_status = functools.partial(self._on_status, sensor)
            self.create_subscription(Status, f"sensor_{sensor}/status", on_status, LATCHED_QOS)
            on_goal = functools.partial(self._on_goal, sensor)
            self.create_subscription(PointStamped, f"sensor_{sensor}/goal", on_goal, LATCHED_QOS)
        self.add_on_set_parameters_callback(self._check)
        self.add_post_set_parameters_callback(self._apply)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # keeps drawing in a paused simulation
        self.create_timer(_DRAW_PERIOD, self._draw, clock=steady)
        self.create_timer(_REFRESH_PERIOD, self._scene.resend, clock=steady)

    def _changed_view(self, parameters: list[Parameter]) -> View:
        changes = {given.name: given.value for given in parameters if given.name in WRITABLE}
        return dataclasses.replace(self._picture.view, **changes)

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._changed_view(parameters).check_against(self._picture.model)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        self._picture.view = self._changed_view(parameters)
        self._picture.select()
        self._scene.redraw()

    def _on_click(self, message: PointStamped) -> None:
        picture, frame = self._picture, message.header.frame_id.lstrip("/")
        point = np.array([message.point.x, message.point.y])
        if frame == picture.display.frame_id.lstrip("/"):
            point -= picture.layout.origin
        elif frame != self._scene.header.frame_id:
            self.get_logger().warning(
                f"ignored a click in frame {frame!r}; "
                f"set RViz's Fixed Frame to {self._scene.header.frame_id}"
            )
            return
        if np.isfinite(point).all():
            changes = chosen_by_click(picture, self._roster, point)
            self.set_parameters([Parameter(name, value=value) for name, value in changes.items()])

    def _on_status(self, sensor: int, status: Status) -> None:
        place, now = (status.x, status.y), time.monotonic()
        if self._roster.note_status(sensor, place, status.heard, status.step, now):
            self._scene.redraw(*MARKS)

    def _on_goal(self, sensor: int, goal: PointStamped) -> None:
        if self._roster.note_goal(sensor, (goal.point.x, goal.point.y)):
            self._scene.redraw(*MARKS)

    def _draw(self) -> None:
        picture, roster = self._picture, self._roster
        if roster.note_time(time.monotonic()):
            self._scene.redraw(*MARKS)
        self._feeds.follow(sensor_to_show(picture, roster))
        is_stale = "mean" in picture.values and roster.sensors[picture.source].state == "silent"
        if is_stale != picture.is_stale:
            picture.is_stale = is_stale
            self._scene.redraw()
        self._scene.publish()


def main() -> int:
    """Run the viewer until Ctrl-C."""
    return run(lambda: [Viewer()])


if __name__ == "__main__":
    sys.exit(main())
