"""Reports how a sensor is doing: on `status`, on /diagnostics and in the log."""

import functools
import math
import time
from array import array
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray
from kdgp_msgs.msg import Refusal, Status
from rclpy.node import Node

from kdgp_core.estimator import Estimate, ModelInUse
from kdgp_core.model import Model
from kdgp_core.protocol.sensor import Sensor
from kdgp_node.diagnosis import diagnose, explain, is_trouble
from kdgp_node.worker import Worker
from kdgp_ros.topics import LATCHED_QOS

_REPORT_SECONDS = 1.0
_LOG_REPEAT_SECONDS = 300.0


class Health:
    """Builds its messages only while someone subscribes."""

    def __init__(self, node: Node, worker: Worker, model: Model) -> None:
        self._node, self._worker, self._model = node, worker, model
        self._models: Sequence[ModelInUse] = ()
        self._models_of: tuple[int, int] | None = None
        self._status = node.create_publisher(Status, "status", LATCHED_QOS)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._measurements = 0
        self._measured_at = self._status_at = self._reported_at = -math.inf
        self._outliers: list[int] = []
        self._checkpoint_error = ""
        self._waiting_for_clock = False
        self._logged_at: dict[str, float] = {}

    def note_measurement(self) -> None:
        """Count one of the sensor's own readings."""
        self._measurements += 1
        self._measured_at = time.monotonic()

    def set_checkpoint_error(self, error: str) -> None:
        """Note trouble with the checkpoint, or its end."""
        if error and error != self._checkpoint_error:
            self._node.get_logger().warning(error)
        self._checkpoint_error = error

    def publish_status(self, sensor: Sensor) -> None:
        """Publish `status` now."""
        with self._worker.attempt("the outliers"):
            self._outliers = sensor.outliers()
        self._status_at = time.monotonic()
        if self._status.get_subscription_count():
            self._status.publish(self._describe(sensor))

    def report(self, sensor: Sensor, waiting_for_clock: bool) -> None:
        """Publish and log whatever is due."""
        now, self._waiting_for_clock = time.monotonic(), waiting_for_clock
        if now - self._status_at >= _REPORT_SECONDS:
            self.publish_status(sensor)
        if now - self._reported_at < _REPORT_SECONDS:
            return
        self._reported_at = now
        for (reason, sender), refusal in sensor.refusals.items():
            due = now - self._logged_at.get(reason, -math.inf) > _LOG_REPEAT_SECONDS
            # All sensors find the same outliers, so only the one at fault says so.
            ours_to_say = reason != "outlier" or sender == sensor.id
            if due and ours_to_say and is_trouble(reason, sensor.now - refusal.latest):
                self._logged_at[reason] = now
                self._node.get_logger().warning(explain(reason, sender))
        if self._diagnostics.get_subscription_count():
            self._publish_diagnostics(sensor)

    def _publish_diagnostics(self, sensor: Sensor) -> None:
        """The models may have to be learnt first, so they go into the next report."""
        status = self._describe(sensor)
        if self._models_of != (status.finished_step, status.digest):
            self._models_of = status.finished_step, status.digest
            with self._worker.attempt("the estimate"):
                job = functools.partial(self._note_models, sensor.estimate())
                self._worker.submit("models", job)
        failures = list(self._worker.failures.values())
        report = DiagnosticArray(status=[diagnose(status, self._model, self._models, failures)])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def _note_models(self, estimate: Estimate) -> None:
        with self._worker.attempt("the model"):
            self._models = estimate.models

    def _describe(self, sensor: Sensor) -> Status:
        history, finished, neighbours = sensor.history, sensor.finished_step, sensor.neighbours
        readings, digest = history.through(finished)
        return Status(
            sensor=sensor.id,
            fingerprint=sensor.signer.fingerprint,
            x=sensor.position[0],
            y=sensor.position[1],
            step=history.step,
            finished_step=finished,
            rounds=sensor.rounds.outcome[0],
            stop_reason=sensor.rounds.outcome[1],
            columns=history.columns(finished).count,
            readings=readings,
            digest=digest,
            measurements=self._measurements,
            measurement_age=time.monotonic() - self._measured_at,
            heard=array("H", neighbours.live),
            silent=array("H", neighbours.silent),
            outliers=array("H", self._outliers),
            refusals=[
                Refusal(reason=reason, sensor=sender, count=times, age=sensor.now - latest)
                for (reason, sender), (times, latest) in sensor.refusals.items()
            ],
            neighbour_goals=array(
                "d", [part for goal in neighbours.goals.values() for part in goal]
            ),
            bytes_sent=sensor.bytes_sent,
            messages_sent=sensor.messages_sent,
            receiving_state=sensor.receiving_state,
            waiting_for_clock=self._waiting_for_clock,
            checkpoint_error=self._checkpoint_error,
        )
