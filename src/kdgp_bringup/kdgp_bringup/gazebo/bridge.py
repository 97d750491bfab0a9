"""The configuration of ros_gz_bridge, whose clock and commands pass through `gazebo_gate`."""

import yaml

from field_sim.kinematic import WORLD_NAME, Stage


def format_bridge(stage: Stage) -> str:
    """Return the YAML for the bridge's `config_file`. Every topic goes one way."""
    # The world's own clock: /clock belongs to whichever server of a partition came first.
    entries = [
        _entry(
            "/gazebo/clock", f"/world/{WORLD_NAME}/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS"
        )
    ]
    for sensor in range(stage.sensors):
        ros, gz = f"/sensor_{sensor}", f"/model/sensor_{sensor}"
        entries += [_entry(f"{ros}/odom", f"{gz}/odometry", "nav_msgs/msg/Odometry", "GZ_TO_ROS")]
        if sensor < stage.mobile:
            twist = "geometry_msgs/msg/Twist"
            entries += [_entry(f"/gazebo{ros}/cmd_vel", f"{gz}/cmd_vel", twist, "ROS_TO_GZ")]
    return yaml.safe_dump(entries, sort_keys=False)


def _entry(ros_topic: str, gz_topic: str, ros_type: str, direction: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros_topic,
        "gz_topic_name": gz_topic,
        "ros_type_name": ros_type,
        "gz_type_name": "gz.msgs." + ros_type.rpartition("/")[2],
        "direction": direction,
    }
