"""Watches a site from the operator's host. Run as a script, with the number of sensors.

Each line of output is `[sensor, news]`, from a status or a map. Each line of input is an order:
`["read", sensor, step, x, y, value]`, or `["maps"]` to report maps from then on.
"""

import json
import select
import sys
from functools import partial

import rclpy
from kdgp_msgs.msg import FieldMap, Measurement, Status

from kdgp_ros.run import make_executor
from kdgp_ros.topics import LATCHED_QOS, MEASUREMENT_QOS


def on_status(sensor, status):
    names = "step", "finished_step", "readings", "digest", "measurements"
    news = {name: getattr(status, name) for name in names}
    news.update(heard=list(status.heard), silent=list(status.silent))
    print(json.dumps([sensor, news]), flush=True)


def on_map(sensor, message):
    news = {"mean": list(message.mean), "variance": list(message.variance)}
    print(json.dumps([sensor, news | {"map_digest": message.digest}]), flush=True)


def main():
    rclpy.init()
    node = rclpy.create_node("attendant", start_parameter_services=False, enable_rosout=False)
    executor = make_executor()
    executor.add_node(node)
    sensors, publishers, order = range(int(sys.argv[1])), {}, None

    def follow(kind, topic, report):
        for n in sensors:
            node.create_subscription(kind, f"/sensor_{n}/{topic}", partial(report, n), LATCHED_QOS)

    def carry_out(what, sensor=0, step=0, x=0.0, y=0.0, value=0.0):
        """Return False to be called again."""
        if what == "maps":
            follow(FieldMap, "map", on_map)
            return True
        for n in sensors if not publishers else ():
            topic = f"/sensor_{n}/measurement"
            publishers[n] = node.create_publisher(Measurement, topic, MEASUREMENT_QOS)
        if heard := publishers[sensor].get_subscription_count():
            publishers[sensor].publish(Measurement(step=step, x=x, y=y, value=value))
        return heard

    follow(Status, "status", on_status)
    while True:
        executor.spin_once(timeout_sec=0.02)
        while order or select.select([0], [], [], 0)[0]:
            order = order or json.loads(sys.stdin.buffer.raw.readline())
            if not carry_out(*order):
                break
            order = None


if __name__ == "__main__":
    main()
