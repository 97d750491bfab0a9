"""Stands beside one estimator in its network namespace. Run as a script, with its namespace.

Each line of input is a reading, `[step, x, y, value]`. Each line of output is the sensor's
latest status and map, as JSON.
"""

import json
import select
import sys

import rclpy
from kdgp_msgs.msg import FieldMap, Measurement, Status

from kdgp_ros.topics import LATCHED_QOS, MEASUREMENT_QOS


def main():
    rclpy.init()
    node = rclpy.create_node("attendant", namespace=sys.argv[1], start_parameter_services=False)
    readings = node.create_publisher(Measurement, "measurement", MEASUREMENT_QOS)
    state = {}

    def on_map(message):
        state.update(mean=list(message.mean), variance=list(message.variance))
        state.update(map_digest=message.digest)

    def on_status(status):
        names = "finished_step", "readings", "digest", "measurements"
        state.update({name: getattr(status, name) for name in names}, silent=list(status.silent))
        print(json.dumps(state), flush=True)

    node.create_subscription(FieldMap, "map", on_map, LATCHED_QOS)
    node.create_subscription(Status, "status", on_status, LATCHED_QOS)
    while True:
        rclpy.spin_once(node, timeout_sec=0.05)
        if readings.get_subscription_count() and select.select([0], [], [], 0)[0]:
            step, x, y, value = json.loads(sys.stdin.buffer.raw.readline())
            readings.publish(Measurement(step=step, x=x, y=y, value=value))


if __name__ == "__main__":
    main()
