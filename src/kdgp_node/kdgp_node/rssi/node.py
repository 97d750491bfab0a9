"""The `rssi_driver` node: publishes a radio's signal strength, with the sensor's position."""

import math
import sys
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from kdgp_msgs.msg import Measurement, Scan
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from kdgp_core.reading import Levels
from kdgp_core.settings import Display
from kdgp_node.rssi.device import Device
from kdgp_node.rssi.gate import Gate
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.subscriptions import NumberTopic
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.scans import scan_to_message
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
        self._names = settings.names
        self._checksum = settings.checksum
        self._latest = Scan()
        self._with_a_level = 0
        self._scans = self.create_publisher(Scan, "scan", MEASUREMENT_QOS)
        self._measurements = self.create_publisher(Measurement, "measurement", MEASUREMENT_QOS)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

        steady = Clock(clock_type=ClockType.STEADY_TIME)  # a board's wall clock jumps
        if settings.position_source != "fixed":
            # A fixed board is spared the memory of these messages.
            from kdgp_node.rssi.positions import follow_position

            follow_position(self, settings, self._frame_id, steady, self._gate.track.add)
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
        gate, before = self._gate, self._gate.drops.copy()
        outcomes = list(self._source.take())  # first, since the delay is that of the latest
        if admitted := gate.admit(outcomes, now, self._source.delay):
            self._publish(*admitted)
        for reason in gate.drops - before:
            if now - self._logged_at.get(reason, -math.inf) >= _LOG_PERIOD:
                self._logged_at[reason] = now
                count, drop = gate.drops[reason], gate.last_drops[reason]
                self.get_logger().warning(f"no reading ({reason}, {count} so far): {drop}")

    def _publish(self, x: float, y: float, levels: Levels) -> None:
        scan = scan_to_message(self._names, levels if isinstance(levels, tuple) else [levels])
        scan.x, scan.y = x, y
        scan.header.stamp = self.get_clock().now().to_msg()
        scan.header.frame_id = self._frame_id
        self._scans.publish(scan)
        if len(self._names) == 1 and scan.heard:
            self._measurements.publish(Measurement(header=scan.header, x=x, y=y, value=levels))
        self._latest = scan
        self._with_a_level += bool(scan.heard)

    def _report(self) -> None:
        gate, now = self._gate, time.monotonic()
        scan = self._latest if gate.is_passing(now) else Scan()
        drop = gate.recent_drop(now)
        if not gate.is_passing(now):
            level, text = DiagnosticStatus.ERROR, str(drop or "no reading yet")
        elif drop:
            level, text = DiagnosticStatus.WARN, str(drop)
        else:
            level, text = DiagnosticStatus.OK, "publishing" if scan.heard else "publishing silence"
        counts = {"published": gate.passed, "with_a_level": self._with_a_level}
        counts |= {f"dropped_{reason}": count for reason, count in gate.drops.items()}
        unknown = [name for name in self._names if name not in (*scan.heard, *scan.silent)]
        groups = {"heard": scan.heard, "silent": scan.silent, "not_listened": unknown}
        lists = {key: ", ".join(names) for key, names in groups.items() if any(names)}
        lists["settings"] = self._checksum
        if period := gate.period:
            lists["period"] = f"{period:.3g}"
        if drop and drop.reason == "device":
            lists["fault"] = str(drop)
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            message=text,
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=str(v)) for key, v in (counts | lists).items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)


def main() -> int:
    """Run the node."""
    return run(lambda: [RssiDriver()], "rssi_driver")


if __name__ == "__main__":
    sys.exit(main())
