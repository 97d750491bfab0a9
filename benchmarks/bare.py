"""Bare rclpy nodes that pass a swarm's messages, ready-made, and do nothing else.

In each step a source sends every node a `Measurement`. The node swaps `HMatrix` with its
neighbours round after round, and answers with a `Status`.

Arguments: a JSON file with the job, and which of its hosts to be. Without one it is the source,
and prints the seconds taken.
"""

import json
import signal
import sys
import time
from array import array
from collections import Counter
from pathlib import Path

from kdgp_msgs.msg import HMatrix, Measurement, Status
from rclpy.node import Node

from kdgp_ros.run import run
from kdgp_ros.topics import H_R_QOS, LATCHED_QOS, MEASUREMENT_QOS


class Relay(Node):
    def __init__(self, sensor: int, job: dict) -> None:
        super().__init__(f"relay_{sensor}", start_parameter_services=False)
        self.job, self.neighbours = job, job["neighbours"][sensor]
        self.message, self.status = HMatrix(columns=array("d", bytes(job["payload"]))), Status()
        self.h_r = self.create_publisher(HMatrix, f"h_r_{sensor}", H_R_QOS)
        self.report = self.create_publisher(Status, f"status_{sensor}", LATCHED_QOS)
        self.heard = Counter({0: len(self.neighbours)})
        self.last_round = 0
        self.create_subscription(Measurement, f"in_{sensor}", self.begin, MEASUREMENT_QOS)
        self.inputs = [
            self.create_subscription(HMatrix, f"h_r_{other}", self.receive, H_R_QOS)
            for other in self.neighbours
        ]
        self.waiting = self.create_timer(0.5, self.report_once_connected)

    def report_once_connected(self) -> None:
        listened_to = self.h_r.get_subscription_count() == len(self.neighbours)
        if listened_to and all(each.get_publisher_count() for each in self.inputs):
            self.waiting.cancel()
            self.report.publish(self.status)

    def begin(self, measurement: Measurement) -> None:
        self.last_round = self.job["rounds"] * measurement.step // self.job["steps"]
        self.go_on()

    def receive(self, message: HMatrix) -> None:
        self.heard[message.step] += 1
        self.go_on()

    def go_on(self) -> None:
        message = self.message
        while message.step < self.last_round and self.heard[message.step] == len(self.neighbours):
            message.step += 1
            self.h_r.publish(message)
            if message.step == self.last_round:
                self.report.publish(self.status)


class Source(Node):
    def __init__(self, job: dict) -> None:
        super().__init__("source", start_parameter_services=False)
        sensors = range(len(job["neighbours"]))
        self.steps, self.reports, self.started = job["steps"], 0, 0.0
        self.outputs = [
            self.create_publisher(Measurement, f"in_{sensor}", MEASUREMENT_QOS)
            for sensor in sensors
        ]
        for sensor in sensors:
            self.create_subscription(Status, f"status_{sensor}", self.count, LATCHED_QOS)

    def count(self, _: Status) -> None:
        self.reports += 1
        step, partial = divmod(self.reports, len(self.outputs))
        if partial:
            return
        if step == 1:
            while not all(output.get_subscription_count() for output in self.outputs):
                time.sleep(0.01)
            self.started = time.perf_counter()
        if step > self.steps:
            print(time.perf_counter() - self.started)
            signal.raise_signal(signal.SIGTERM)
            return
        message = Measurement(step=step)
        for output in self.outputs:
            output.publish(message)


def make_nodes() -> list[Node]:
    job = json.loads(Path(sys.argv[1]).read_text())
    if len(sys.argv) == 2:
        return [Source(job)]
    return [Relay(sensor, job) for sensor in job["hosts"][int(sys.argv[2])]]


if __name__ == "__main__":
    run(make_nodes)
