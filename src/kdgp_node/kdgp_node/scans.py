"""A sensor's own readings, which may come on `scan`, on `measurement` or on both."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeAlias

from kdgp_msgs.msg import Measurement, Scan
from rclpy.node import Node

from kdgp_core.reading import NOT_LISTENED, Levels
from kdgp_ros.scans import levels_from_scan
from kdgp_ros.topics import MEASUREMENT_QOS

ScanMessage: TypeAlias = Measurement | Scan


class ScanInput:
    """Hands each scan to `take` once, also when it comes with equal numbers on both topics."""

    def __init__(
        self, node: Node, names: Sequence[str], take: Callable[[ScanMessage, Levels], None]
    ) -> None:
        self._logger, self._names, self._take = node.get_logger(), names, take
        # One topic can run ahead of the other by as much as its queue holds.
        self._unpaired_scans: deque[str] = deque(maxlen=2 * MEASUREMENT_QOS.depth)
        self._unpaired_measurements = self._unpaired_scans.copy()
        node.create_subscription(Scan, "scan", self._on_scan, MEASUREMENT_QOS)
        node.create_subscription(Measurement, "measurement", self._on_measurement, MEASUREMENT_QOS)

    def _on_scan(self, scan: Scan) -> None:
        named, ours = {*scan.heard, *scan.silent}, self._names
        if named.intersection(ours) or (len(ours) == 1 and "" in named):
            levels = levels_from_scan(scan, ours)
            self._offer(scan, levels, self._unpaired_scans, self._unpaired_measurements)
        elif named:
            self._logger.warning(
                f"ignoring scans of {sorted(named)!r:.200}; list those names in transmitters",
                once=True,
            )

    def _on_measurement(self, measurement: Measurement) -> None:
        if len(self._names) > 1:
            self._logger.warning(
                "ignoring `measurement`, which names none of the transmitters; publish on `scan`",
                once=True,
            )
            return
        # An infinite value is a fault, and must not pass for silence.
        level = measurement.value if math.isfinite(measurement.value) else NOT_LISTENED
        self._offer(measurement, level, self._unpaired_measurements, self._unpaired_scans)

    def _offer(self, scan: ScanMessage, levels: Levels, own: deque[str], twins: deque[str]) -> None:
        numbers = repr((scan.step, scan.x, scan.y, levels))  # as text, NaN equals itself
        if numbers in twins:
            twins.remove(numbers)
        else:
            own.append(numbers)
            self._take(scan, levels)
