"""The `rssi_driver` node: publishes a radio's signal strength, with the sensor's position."""

import sys
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from kdgp_msgs.msg import Measurement
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from kdgp_core.settings import Display
from kdgp_node.rssi.device import Device
from kdgp_node.rssi.gate import Gate
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.subscriptions import NumberTopic, follow_position
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.topics import MEASUREMENT_QOS

_REPORT_PERIOD = 1.0
_LOG_PERIOD = 30.0  # for each reason


class RssiDriver(Node):
    """Joins a source of readings, a source of positions and the gate between them."""

    def __init__(self) -> None:
        super().__init__("rssi_driver")
        values = declare(self, Driver, Display)
        settings = Driver.pick(values)
        self._frame_id = values["frame_id"]
        self._gate = Gate(settings, time.monotonic())
        self._logged_at: dict[str, float] = {}
        self._measurements = self.create_publisher(Measurement, "measurement", MEASUREMENT_QOS)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

        steady = Clock(clock_type=ClockType.STEADY_TIME)  # a board's wall clock jumps
        if settings.position_source != "fixed":
            follow_position(
                self, settings, lambda x, y: self._gate.add_position(x, y, time.monotonic())
            )
        self._source = (
            NumberTopic(self, settings, steady) if settings.source == "topic" else Device(settings)
        )
        tick = min(0.1, settings.reading_period / 2, settings.max_reading_age / 2)
        self.create_timer(tick, self._forward, clock=steady)
        self.create_timer(_REPORT_PERIOD, self._report, clock=steady)

    def destroy_node(self) -> None:
        """Release the device too."""
        self._source.close()
        super().destroy_node()

    def _forward(self) -> None:
        now = time.monotonic()
        before = self._gate.last_drop
        if admitted := self._gate.admit(self._source.take(), now):
            x, y, value = admitted
            message = Measurement(step=0, x=x, y=y, value=value)
            message.header.stamp = self.get_clock().now().to_msg()
            message.header.frame_id = self._frame_id
            self._measurements.publish(message)
        drop = self._gate.last_drop
        if drop and drop is not before:
            logged_at = self._logged_at.get(drop.reason)
            if logged_at is None or now - logged_at >= _LOG_PERIOD:
                self._logged_at[drop.reason] = now
                count = self._gate.drops[drop.reason]
                self.get_logger().warning(f"no reading ({drop.reason}, {count} so far): {drop}")

    def _report(self) -> None:
        gate, now = self._gate, time.monotonic()
        if not gate.is_passing(now):
            level, text = DiagnosticStatus.ERROR, str(gate.last_drop or "no reading yet")
        elif gate.is_dropping(now):
            level, text = DiagnosticStatus.WARN, str(gate.last_drop)
        else:
            level, text = DiagnosticStatus.OK, "publishing"
        counts = {"published": gate.passed} | {f"dropped_{k}": n for k, n in gate.drops.items()}
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            message=text,
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=str(count)) for key, count in counts.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)


def main() -> int:
    """Run the node."""
    return run(lambda: [RssiDriver()])


if __name__ == "__main__":
    sys.exit(main())
