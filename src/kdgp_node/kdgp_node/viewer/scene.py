"""The viewer's published topics, and what is drawn on each."""

import functools
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from kdgp_core.geometry.plan_file import optional_floor_plan
from kdgp_node.rviz_frame import camera_frame, view_frame
from kdgp_node.viewer.captions import draw_captions
from kdgp_node.viewer.clouds import Clouds
from kdgp_node.viewer.key import draw_headline, draw_key
from kdgp_node.viewer.layout import PANELS
from kdgp_node.viewer.marks import draw_marks
from kdgp_node.viewer.pen import Pen
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.roster import Roster
from kdgp_ros.topics import LATCHED_QOS

MARKS = ("legend", "network")  # what news of a sensor changes
MAPS = (*PANELS, "colour_bars", "dead_zones", *MARKS)  # and what a new map does


class ScenePublisher:
    """Publishes under `~/`, and only what has changed."""

    def __init__(self, node: Node, picture: Picture, roster: Roster) -> None:
        self._picture, self._roster, display = picture, roster, picture.display
        self.header = Header(frame_id=view_frame(display.frame_id))
        plan = optional_floor_plan(display.floor_plan, display.floor_plan_resolution)
        clouds = Clouds(picture, self.header, plan)
        self._pens = {name: Pen(picture.layout, self.header) for name in MARKS}
        self._drawers: dict[str, Callable[[], Any]] = {
            **{panel: functools.partial(clouds.panel, panel) for panel in PANELS},
            "colour_bars": clouds.colour_bars,
            "dead_zones": clouds.dead_zones,
            "floor_plan": clouds.floor_plan,
            "legend": self._legend,
            "network": self._network,
        }
        self._publishers = {
            name: node.create_publisher(
                MarkerArray if name in MARKS else PointCloud2, f"~/{name}", LATCHED_QOS
            )
            for name in self._drawers
        }
        self._due = set(self._drawers)
        self._sent: dict[str, Any] = {}
        self._publish_frames(node)

    def redraw(self, *topics: str) -> None:
        """Note that these topics, or all, are out of date."""
        self._due.update(topics or self._drawers)

    def resend(self) -> None:
        """Have all topics published again, changed or not."""
        self._sent.clear()
        self.redraw()

    def publish(self) -> None:
        """Bring all topics up to date. RViz reads for 10 ms a frame, so it is spared repeats."""
        while self._due:
            name = self._due.pop()
            message = self._drawers[name]()
            if message != self._sent.get(name):
                self._publishers[name].publish(message)
                self._sent[name] = message

    def _legend(self) -> MarkerArray:
        pen = self._pens["legend"]
        draw_headline(pen, self._picture, self._roster)
        draw_captions(pen, self._picture)
        draw_key(pen, self._picture, self._roster)
        return pen.finish()

    def _network(self) -> MarkerArray:
        draw_marks(self._pens["network"], self._picture, self._roster)
        return self._pens["network"].finish()

    def _publish_frames(self, node: Node) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:  # the ROS wheels lack it; every install with RViz has it
            node.get_logger().info("no tf2_msgs here, so RViz can draw small sites only")
            return
        layout, site = self._picture.layout, self._picture.display.frame_id
        view = TransformStamped(child_frame_id=view_frame(site))
        view.header.frame_id = site.lstrip("/")
        view.transform.translation.x, view.transform.translation.y = map(float, layout.origin)
        camera = TransformStamped(header=self.header, child_frame_id=camera_frame(site))
        camera.transform.translation.z = layout.camera_lift
        publisher = node.create_publisher(TFMessage, "/tf_static", LATCHED_QOS)
        publisher.publish(TFMessage(transforms=[view, camera]))
