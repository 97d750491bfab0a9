"""The `estimator` node: one sensor's state machine on ROS topics."""

import argparse
import math
import random
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from geometry_msgs.msg import PointStamped
from kdgp_msgs.msg import HMatrix
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from kdgp_core.estimator import Estimate
from kdgp_core.model import Model
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.protocol.storage.checkpoint import Checkpoint
from kdgp_core.protocol.wire.signing import read_key
from kdgp_core.reading import Levels
from kdgp_core.settings import Display, Faults, Identity, Protocol, Storage
from kdgp_node.health import Health
from kdgp_node.map_output import MapOutput
from kdgp_node.predictions import PredictionServices
from kdgp_node.scans import ScanInput, ScanMessage
from kdgp_node.worker import Worker
from kdgp_ros.convert import packet_from_message, packet_to_message
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.topics import H_R_QOS, sibling_topic

_CHORE_SECONDS = 0.25
_LONGEST_TICK = 0.05
_DEAF_SECONDS = 1.0  # after a reset, so that no neighbour's old map comes back
_MOST_NODES_WITH_SERVICES = 25


class Estimator(Node):
    """Hears its own readings and its neighbours' H_r, and publishes its own H_r and map."""

    def __init__(self, **options: Any) -> None:
        super().__init__("estimator", **options)
        values = declare(self, Model, Protocol, Identity, Display, Storage, Faults)
        self.model, self.protocol = Model.pick(values), Protocol.pick(values)
        self.identity, self._faults = Identity.pick(values), Faults.pick(values)
        storage = Storage.pick(values)
        self._key = read_key(storage.key_file) if storage.key_file else None
        self._simulated_time = self.get_parameter("use_sim_time").value
        self._latest_time = self._deaf_until = 0.0

        self._h_r = self.create_publisher(HMatrix, "h_r", H_R_QOS)
        self._worker = Worker(self)
        self._maps = MapOutput(self, self._worker, self.model, Display.pick(values))
        self._health = Health(self, self._worker, self.model)
        self._checkpoint, history = None, None
        if storage.checkpoint_file:
            self._checkpoint = Checkpoint(
                storage.checkpoint_file, self.identity.sensor_id, storage.checkpoint_period
            )
            history = self._checkpoint.load(self.model, self.protocol)
            self._health.set_checkpoint_error(self._checkpoint.problem)
        self._saved = history and (history.step, history.digest)
        self._saved_at = time.monotonic()
        self._start(self._now(), history)

        ScanInput(self, self.model.names, self._on_scan)
        self.create_subscription(PointStamped, "goal", self._on_goal, 1)
        for neighbour in self.identity.neighbours:
            topic = sibling_topic(self.get_namespace(), neighbour, "h_r")
            self.create_subscription(HMatrix, topic, self._on_packet, H_R_QOS)
        PredictionServices(self, self._worker, self.model.names, self._estimate)
        self._chores_at = -math.inf
        self._outgoing = HMatrix()

    def tick(self) -> None:
        """Act on deadlines that have passed. `keep_time` calls this."""
        now = self._now()
        if now >= self.sensor.deadline:
            self._poll(now)
        if self._checkpoint and time.monotonic() >= self._saved_at + self._checkpoint.period:
            self._save()
        if time.monotonic() >= self._chores_at:
            self._chores_at = time.monotonic() + _CHORE_SECONDS
            if self._state() != self._published:  # late readings have corrected the map
                self._publish()
            self._maps.publish(self.sensor, self._published)  # for a new subscriber
            self._health.report(self.sensor, self._simulated_time and not self._latest_time)

    def destroy_node(self) -> None:
        """Leave a last checkpoint."""
        self._worker.close()
        self._save(stopping=True)
        super().destroy_node()

    def _start(self, now: float, history: History | None = None) -> None:
        self.sensor = Sensor(
            self.model, self.protocol, self.identity, now, key=self._key, history=history
        )
        self._published = -1, 0

    def _now(self) -> float:
        if not self._simulated_time:
            return time.monotonic()
        now = float(self.get_clock().now().nanoseconds) / 1e9
        if now < self._latest_time:
            self.get_logger().info("the simulation was reset, so the map starts anew")
            self._start(now)
            self._deaf_until = now + _DEAF_SECONDS
        self._latest_time = now
        return now

    def _on_scan(self, scan: ScanMessage, levels: Levels) -> None:
        now = self._now()
        if now < self._deaf_until and scan.header.stamp.sec > self._deaf_until:
            return  # taken before the reset
        self._health.note_measurement()
        self.sensor.measure(scan.x, scan.y, levels, now, scan.step)
        self._poll(now)

    def _on_packet(self, message: HMatrix) -> None:
        now, faults = self._now(), self._faults
        if now < self._deaf_until or (faults.loss and random.random() < faults.loss):
            return
        if faults.cut_to and faults.cuts(
            message.sender, max(message.step, self.sensor.history.step)
        ):
            return
        self.sensor.receive(packet_from_message(message), now)
        self._poll(now)

    def _on_goal(self, message: PointStamped) -> None:
        self.sensor.goal = message.point.x, message.point.y

    def _estimate(self) -> Estimate:
        return self.sensor.estimate()

    def _poll(self, now: float) -> None:
        packets, checkpoint = self.sensor.poll(now), self._checkpoint
        if (
            checkpoint
            and self.sensor.timer.is_running
            and self.sensor.history.step > checkpoint.reserved
        ):
            self._save()  # first, so that no crash can make us report this step twice
        for packet in packets:
            self._h_r.publish(packet_to_message(packet, self._outgoing))
        if self.sensor.finished_step != self._published[0]:
            self._publish()

    def _state(self) -> tuple[int, int]:
        step = self.sensor.finished_step
        return step, self.sensor.history.through(step)[1]

    def _publish(self) -> None:
        self._published = self._state()
        self._health.publish_status(self.sensor)
        self._maps.publish(self.sensor, self._published)

    def _save(self, stopping: bool = False) -> None:
        history, self._saved_at = self.sensor.history, time.monotonic()
        changed = stopping or (history.step, history.digest) != self._saved
        if self._checkpoint and history.step and changed:
            self._checkpoint.save(history, stopping)
            self._saved = None if self._checkpoint.problem else (history.step, history.digest)
            self._health.set_checkpoint_error(self._checkpoint.problem)


def keep_time(nodes: Sequence[Estimator]) -> None:
    """Tick the nodes from one timer: a timer's callback costs rclpy far more than a tick."""

    def tick_all() -> None:
        for node in nodes:
            node.tick()

    period = min(_LONGEST_TICK, *(node.protocol.round_timeout / 2 for node in nodes))
    nodes[0].create_timer(period, tick_all, clock=Clock(clock_type=ClockType.STEADY_TIME))


def _make_nodes(namespaces: Sequence[str | None]) -> Iterator[Node]:
    # Discovery slows with the number of endpoints, and parameter services are half of them.
    services = len(namespaces) <= _MOST_NODES_WITH_SERVICES
    nodes = []
    for namespace in namespaces:
        nodes.append(Estimator(namespace=namespace, start_parameter_services=services))
        yield nodes[-1]
    # What starts a swarm says this once for all, and diagnostics repeat it.
    if not nodes[0].identity.neighbours and (warning := nodes[0].model.warning()):
        nodes[0].get_logger().warning(warning)
    ids = ", ".join(str(node.sensor.id) for node in nodes)
    nodes[0].get_logger().info(f"mapping {list(nodes[0].model.bounds)} as sensor {ids}")
    keep_time(nodes)


def main() -> int:
    """Run one estimator, or with --host several in this process."""
    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument(
        "--host", nargs="+", default=[None], metavar="NAMESPACE", help="one node in each namespace"
    )
    return run(lambda: _make_nodes(parser.parse_args(remove_ros_args()[1:]).host), "estimator")


if __name__ == "__main__":
    sys.exit(main())
