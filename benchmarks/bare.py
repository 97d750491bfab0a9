"""Bare rclpy nodes that pass one ready-made message round after round, and do nothing else.

Arguments: a JSON file with the job, and which of its hosts to be. It prints the seconds taken.
"""

import functools
import json
import sys
import time
from array import array
from collections import Counter
from pathlib import Path

import rclpy
from kdgp_msgs.msg import HMatrix
from rclpy.node import Node
from rclpy.task import Future

from kdgp_ros.run import make_executor
from kdgp_ros.topics import H_R_QOS


class Relay(Node):
    def __init__(self, sensor: int, job: dict) -> None:
        super().__init__(f"relay_{sensor}", start_parameter_services=False)
        self.neighbours, self.rounds = job["neighbours"][sensor], job["rounds"]
        self.message = HMatrix(columns=array("d", bytes(job["payload"])))
        self.publisher = self.create_publisher(HMatrix, f"bare_{sensor}", H_R_QOS)
        self.heard: Counter[int] = Counter()
        self.finished = Future()
        self.inputs = [
            self.create_subscription(HMatrix, f"bare_{other}", self.receive, H_R_QOS)
            for other in self.neighbours
        ]

    def is_connected(self) -> bool:
        listened_to = self.publisher.get_subscription_count() == len(self.neighbours)
        return listened_to and all(each.get_publisher_count() for each in self.inputs)

    def receive(self, message: HMatrix) -> None:
        self.heard[message.step] += 1
        self.go_on()

    def go_on(self) -> None:
        while not self.message.step or self.heard[self.message.step] == len(self.neighbours):
            if self.message.step == self.rounds:
                self.finished.set_result(None)
                return
            self.message.step += 1
            self.publisher.publish(self.message)


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text())
    rclpy.init(args=[])
    executor = make_executor()
    spin = functools.partial(executor.spin_until_future_complete, timeout_sec=300)
    relays = [Relay(sensor, job) for sensor in job["hosts"][int(sys.argv[2])]]
    for relay in relays:
        executor.add_node(relay)
    while not all(relay.is_connected() for relay in relays):
        spin(Future(), timeout_sec=0.1)
    print("ready", flush=True)
    input()
    start = time.perf_counter()
    for relay in relays:
        relay.go_on()
    for relay in relays:
        spin(relay.finished)
        if not relay.finished.done():
            sys.exit("a message was lost, so bare rclpy stalled; run the benchmark again")
    print(time.perf_counter() - start, flush=True)
    input()


if __name__ == "__main__":
    main()
