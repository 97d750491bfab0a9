"""Carries the topics of a `bridge.yaml` in the place of ros_gz_bridge, which no registry has.

Like the bridge, it is a node with the parameter `config_file`. KDGP_RELAY names its other half.
"""

import contextlib
import functools
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from kdgp_ros.run import run

QUEUE = 10  # the bridge's default


def fill_time(time, fields):
    time.sec, time.nanosec = int(fields.get("sec", 0)), fields.get("nsec", 0)


def fill_vector(vector, fields):
    for axis in vector.get_fields_and_field_types():
        setattr(vector, axis, float(fields.get(axis, 0)))


def clock_from(fields):
    message = Clock()
    fill_time(message.clock, fields["sim"])
    return message


def odometry_from(fields):
    message = Odometry()
    fill_time(message.header.stamp, fields["header"]["stamp"])
    frames = {entry["key"]: entry["value"][0] for entry in fields["header"]["data"]}
    message.header.frame_id, message.child_frame_id = frames["frame_id"], frames["child_frame_id"]
    for group, parts in ("pose", ("position", "orientation")), ("twist", ("linear", "angular")):
        inner = getattr(getattr(message, group), group)
        for part in parts:
            fill_vector(getattr(inner, part), fields[group][part])
    return message


def twist_fields(twist):
    parts = {"linear": twist.linear, "angular": twist.angular}
    return {name: {axis: getattr(part, axis) for axis in "xyz"} for name, part in parts.items()}


CONVERSIONS = {
    ("GZ_TO_ROS", "rosgraph_msgs/msg/Clock"): (Clock, clock_from),
    ("GZ_TO_ROS", "nav_msgs/msg/Odometry"): (Odometry, odometry_from),
    ("ROS_TO_GZ", "geometry_msgs/msg/Twist"): (Twist, twist_fields),
}


class Relay(Node):
    def __init__(self):
        super().__init__("relay")
        entries = yaml.safe_load(Path(self.declare_parameter("config_file", "").value).read_text())
        command, self._outputs = [os.environ["KDGP_RELAY"]], {}
        for entry in entries:
            ros, gz = entry["ros_topic_name"], entry["gz_topic_name"]
            kind, convert = CONVERSIONS[entry["direction"], entry["ros_type_name"]]
            command += [entry["direction"], gz, entry["gz_type_name"]]
            if entry["direction"] == "GZ_TO_ROS":
                self._outputs[gz] = self.create_publisher(kind, ros, QUEUE), convert
            else:
                send = functools.partial(self._send, gz, convert)
                self.create_subscription(kind, ros, send, QUEUE)
        # Ctrl-C is not for the other half, which ends with its input.
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._half = subprocess.Popen(command, text=True, start_new_session=True, **pipes)
        self._reader = threading.Thread(target=self._receive)
        self._reader.start()

    def _send(self, topic, convert, message):
        print(topic, json.dumps(convert(message)), file=self._half.stdin, flush=True)

    def _receive(self):
        for line in self._half.stdout:
            topic, _, fields = line.partition(" ")
            publisher, convert = self._outputs[topic]
            publisher.publish(convert(json.loads(fields)))

    def destroy_node(self):
        with contextlib.suppress(BrokenPipeError):
            self._half.stdin.close()
        self._reader.join()
        self._half.wait()
        super().destroy_node()


if __name__ == "__main__":
    sys.exit(run(lambda: [Relay()]))
