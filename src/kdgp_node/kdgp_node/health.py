"""Reports how a sensor is doing: on `status`, on /diagnostics and in the log."""

import math
import time
from array import array

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from kdgp_msgs.msg import Refusal, Status
from rclpy.node import Node

from kdgp_core.protocol.refusals import REASONS
from kdgp_core.protocol.sensor import Sensor
from kdgp_ros.topics import LATCHED_QOS

_REPORT_SECONDS = 1.0
_RECENT_SECONDS = 10.0
_LOG_REPEAT_SECONDS = 300.0


class Health:
    """Builds its messages only while someone subscribes."""

    def __init__(self, node: Node) -> None:
        self._node = node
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
            if due and reason != "unproven" and sensor.now - refusal.latest < _RECENT_SECONDS:
                self._logged_at[reason] = now
                self._node.get_logger().warning(_explain(reason, sender))
        if self._diagnostics.get_subscription_count():
            report = DiagnosticArray(status=[_diagnose(self._describe(sensor))])
            report.header.stamp = self._node.get_clock().now().to_msg()
            self._diagnostics.publish(report)

    def _describe(self, sensor: Sensor) -> Status:
        history, finished, neighbours = sensor.history, sensor.finished_step, sensor.neighbours
        readings, digest = history.through(finished)
        return Status(
            sensor=sensor.id,
            fingerprint=sensor.seal.fingerprint,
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


def _explain(reason: str, sender: int) -> str:
    return f"refused sensor {sender} ({reason}): {REASONS[reason]}"


def _diagnose(status: Status) -> DiagnosticStatus:
    recent = [r for r in status.refusals if r.age < _RECENT_SECONDS and r.reason != "unproven"]
    problems = [_explain(refusal.reason, refusal.sensor) for refusal in recent]
    if status.silent:
        problems.append(f"silent neighbours: {list(status.silent)}")
    if status.waiting_for_clock:
        problems.append("use_sim_time is set, but there is no /clock")
    elif not status.measurements:
        problems.append("no reading yet")
    if status.checkpoint_error:
        problems.append(status.checkpoint_error)
    values = {
        "step": status.finished_step,
        "rounds": status.rounds,
        "stop reason": status.stop_reason,
        "columns held": status.columns,
        "readings": status.readings,
        "digest": f"{status.digest:08x}",
        "silent neighbours": list(status.silent),
        "bytes sent": status.bytes_sent,
        **{f"refused {r.reason} from sensor {r.sensor}": r.count for r in status.refusals},
    }
    return DiagnosticStatus(
        level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
        name=f"kdgp estimator {status.sensor}",
        hardware_id=f"sensor_{status.sensor}",
        message=" | ".join(problems) or "mapping",
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
