"""The swarm as real ROS 2 nodes, watched from one more node."""

import contextlib
import functools
import operator
import os
import secrets
import time
from collections.abc import Callable, Iterator

import numpy as np
import rclpy
from kdgp_msgs.msg import SiteMap as SiteMapMessage
from kdgp_msgs.msg import Status, Transmitters
from kdgp_msgs.srv import PredictEach
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import UInt32

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Location, SiteMap
from kdgp_core.reading import Reading
from kdgp_ros.convert import doubles, locations_from_message, site_map_from_message
from kdgp_ros.run import make_executor
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.processes.process import Process
from kdgp_tools.processes.swarm import estimator_processes, field_process
from kdgp_tools.runs.drive import Progress
from kdgp_tools.runs.job import Job
from kdgp_tools.runs.supervisor import Supervisor, SwarmError

_PATIENCE_SECONDS = 120.0  # with no sensor getting any further
_CHECK_SECONDS = 0.1
_MAPS_AT_ONCE = 25
_read_progress = operator.attrgetter(*Progress._fields)


def swarm_plan(job: Job, namespace: str) -> list[Process]:
    """Return the estimators, and a `field_sim` that steps on request."""
    return [
        *estimator_processes(job.scenario, namespace=namespace, faults=job.faults()),
        field_process(job.scenario, {"period": 0.0, "steps": job.steps}, namespace),
    ]


@contextlib.contextmanager
def dds_swarm(
    job: Job, plan: Callable[[Job, str], list[Process]] = swarm_plan
) -> Iterator["DdsSwarm"]:
    """Start the nodes, wait until all hear their neighbours, and stop them afterwards."""
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    namespace = f"/kdgp_{secrets.token_hex(3)}"  # so that it mixes with no other swarm
    with Supervisor(plan(job, namespace)) as supervisor, contextlib.ExitStack() as leaving:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        leaving.callback(rclpy.try_shutdown)
        node = Node("observer", namespace=namespace, start_parameter_services=False)
        leaving.callback(node.destroy_node)
        executor = make_executor()
        executor.add_node(node)
        leaving.callback(executor.shutdown)
        yield DdsSwarm(job, supervisor, node)


class DdsSwarm:
    """Asks `field_sim` for steps, and reads what the sensors publish."""

    def __init__(self, job: Job, supervisor: Supervisor, node: Node) -> None:
        self.supervisor = supervisor
        self._count = job.scenario.source.sensors
        self._at_once = -(-_MAPS_AT_ONCE // len(job.scenario.model.names))
        self._lossy = job.loss > 0
        protocol = job.scenario.protocol
        self._patience = _PATIENCE_SECONDS + protocol.max_rounds * protocol.round_timeout
        self._node, self._executor = node, node.executor
        self._advance = node.create_publisher(UInt32, "field_sim/advance", LATCHED_QOS)
        self._predict = node.create_client(PredictEach, "sensor_0/predict_each")
        self._progress: dict[int, Progress] = {}
        self._maps: dict[int, SiteMapMessage | None] = {}
        self._connected: set[int] = set()
        self._moved_at = time.monotonic()
        for sensor in range(self._count):
            node.create_subscription(
                Status, f"sensor_{sensor}/status", self._on_status, LATCHED_QOS
            )
        if not self.wait(self._is_ready):
            raise SwarmError(
                f"only {len(self._connected)} of {self._count} nodes found their neighbours; "
                "stop other ROS 2 programs on this machine, or set another ROS_DOMAIN_ID"
            )

    def play(self, step: int, readings: list[Reading]) -> None:
        self._advance.publish(UInt32(data=step))

    def wait(self, condition: Callable[[], bool]) -> bool:
        self._moved_at = checked_at = time.monotonic()
        while not condition():
            self._executor.spin_once(timeout_sec=_CHECK_SECONDS)
            if (now := time.monotonic()) > checked_at + _CHECK_SECONDS:
                checked_at = now
                self.supervisor.check()
                if now > self._moved_at + self._patience:
                    return False
        return True

    def progress(self, sensor: int) -> Progress:
        return self._progress[sensor]

    def maps(self, sensor: int) -> SiteMap:
        # The first sensor's map is watched all along. The others are asked for only at the end.
        for wanted in range(sensor, min(sensor + self._at_once, self._count) if sensor else 1):
            if wanted not in self._maps:
                self._maps[wanted] = None
                keep = functools.partial(self._maps.__setitem__, wanted)
                topic = f"sensor_{wanted}/site_map"
                self._node.create_subscription(SiteMapMessage, topic, keep, LATCHED_QOS)

        def is_current() -> bool:
            message, now = self._maps[sensor], self._progress[sensor]
            return bool(
                message and (message.step, message.digest) == (now.finished_step, now.digest)
            )

        if not self.wait(is_current):
            raise SwarmError(f"sensor {sensor} published no map; try a smaller grid_cells")
        estimate = site_map_from_message(self._maps[sensor])
        if sensor:
            self._maps[sensor] = None  # a big swarm's maps would otherwise be held twice
        return estimate

    def locations(self) -> dict[str, Location]:
        heard: list[Transmitters] = []
        self._node.create_subscription(
            Transmitters, "sensor_0/transmitters", heard.append, LATCHED_QOS
        )
        now = self._progress[0].finished_step, self._progress[0].digest
        if not self.wait(lambda: bool(heard) and (heard[-1].step, heard[-1].digest) == now):
            raise SwarmError("sensor 0 published no `transmitters`")
        return locations_from_message(heard[-1])

    def predict_each(self, points: Floats) -> tuple[Floats, Floats]:
        if self.wait(self._predict.service_is_ready):
            request = PredictEach.Request(x=doubles(points[:, 0]), y=doubles(points[:, 1]))
            answer = self._predict.call_async(request)
            if self.wait(answer.done):
                result, shape = answer.result(), (-1, len(points))
                if result.error:
                    raise SwarmError(f"sensor 0 could not predict: {result.error}")
                return np.reshape(result.means, shape), np.reshape(result.variances, shape)
        raise SwarmError("sensor 0 did not answer on `predict_each`; try fewer test positions")

    def _is_ready(self) -> bool:
        return len(self._connected) == self._count and self._advance.get_subscription_count() > 0

    def _on_status(self, status: Status) -> None:
        now = Progress(*_read_progress(status))
        before = self._progress.get(status.sensor)
        if not before or (before.step, before.digest) != (now.step, now.digest):
            self._moved_at = time.monotonic()
        self._progress[status.sensor] = now
        # With loss, some neighbour is always missed for a while, so one heard must do.
        if not status.silent or (status.heard and self._lossy):
            self._connected.add(status.sensor)
