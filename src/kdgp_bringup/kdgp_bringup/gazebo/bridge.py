"""The configuration of ros_gz_bridge, whose clock and commands pass through `gazebo_gate`."""

from collections.abc import Sequence
from typing import NamedTuple

import yaml

from field_sim.kinematic import Stage


class SensorTopics(NamedTuple):
    """Where Gazebo publishes a sensor's pose, and where it takes commands if it can move."""

    odometry: str
    command: str


def format_bridge(stage: Stage, topics: Sequence[SensorTopics]) -> str:
    """Return the YAML for the bridge's `config_file`. Every topic goes one way."""
    # The world's own clock: /clock belongs to whichever server of a partition came first.
    clock = f"/world/{stage.world_name}/clock"
    entries = [_entry("/gazebo/clock", clock, "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    for sensor, gz in enumerate(topics):
        ros = f"/sensor_{sensor}"
        entries += [_entry(f"{ros}/odom", gz.odometry, "nav_msgs/msg/Odometry", "GZ_TO_ROS")]
        if sensor < stage.mobile:
            twist = "geometry_msgs/msg/Twist"
            entries += [_entry(f"/gazebo{ros}/cmd_vel", gz.command, twist, "ROS_TO_GZ")]
    return yaml.safe_dump(entries, sort_keys=False)


def _entry(ros_topic: str, gz_topic: str, ros_type: str, direction: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros_topic,
        "gz_topic_name": gz_topic,
        "ros_type_name": ros_type,
        "gz_type_name": "gz.msgs." + ros_type.rpartition("/")[2],
        "direction": direction,
    }
