"""Keeps the floor's picture up with a field that changes.

Gazebo cannot change a texture. So each new picture is a new model, and the one before is removed.
The world's own floor stays beneath them, since a reset brings the world back to how it began.
"""

import json
import sys
from pathlib import Path
from xml.etree.ElementTree import Element

from kdgp_msgs.msg import FieldMap
from rclpy.node import Node

from field_sim.gazebo_service import GazeboError, call_service
from kdgp_bringup.gazebo.floor import add_picture, write_field
from kdgp_bringup.gazebo.sdf import format_xml
from kdgp_node.viewer.legend import ColourScale
from kdgp_ros.convert import map_from_message
from kdgp_ros.run import run
from kdgp_ros.topics import LATCHED_QOS


class Repainter(Node):
    """Shows the newest `truth`. The steps that pass while Gazebo is busy are left out."""

    def __init__(self, world: str, folder: Path, scale: ColourScale) -> None:
        super().__init__("gazebo_floor")
        self._world, self._folder, self._scale = world, folder, scale
        self._count = 0  # of pictures; the renderer keeps each file that it has read by its name
        self.create_subscription(FieldMap, "truth", self._on_truth, LATCHED_QOS)

    def _on_truth(self, message: FieldMap) -> None:
        x, y, field, _ = map_from_message(message)
        name, previous = (f"kdgp_truth_{self._count + ahead}" for ahead in (1, 0))
        picture, root = self._folder / f"{name}.png", Element("sdf", version="1.9")
        # The two take turns to lie on top, since for a moment both are there.
        add_picture(root, name, picture, (x[0], y[0], x[-1], y[-1]), 2 + self._count % 2)
        try:
            write_field(picture, field, self._scale)
            model = json.dumps(format_xml(root), ensure_ascii=False)
            call_service(self._world, "create", "EntityFactory", f"sdf: {model}")
            self._count += 1
            if self._count > 1:  # also after a reset, which may have come before the previous one
                call_service(self._world, "remove", "Entity", f'name: "{previous}", type: MODEL')
            (self._folder / f"{previous}.png").unlink(missing_ok=True)
        except (GazeboError, OSError) as error:
            self.get_logger().warning(f"the floor is out of date: {error}", once=True)


def main() -> int:
    """Run the node. The arguments are the world's name, a folder and a `ColourScale`."""
    world, folder, low, high, stops = sys.argv[1:6]
    scale = ColourScale(float(low), float(high), stops)
    return run(lambda: [Repainter(world, Path(folder), scale)])


if __name__ == "__main__":
    sys.exit(main())
