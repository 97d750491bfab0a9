"""Where the sensor has been lately. It has no I/O and no clock."""

import math
from bisect import bisect
from collections import deque

from kdgp_node.rssi.sample import NoReading
from kdgp_node.rssi.settings import Driver


class PositionHistory:
    """A reading from a scan can be seconds old, and needs the position of its own moment."""

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._span = settings.reading_period + settings.max_reading_age + settings.max_position_age
        if settings.source == "wifi_scan":
            self._span += 2 * settings.iw_timeout  # the longest scan, and the rest after it
        self._points: deque[tuple[float, float, float]] = deque()  # time, x, y

    def add(self, x: float, y: float, when: float) -> None:
        """Note a position, unless it is no newer than the last, or holds NaN or infinity."""
        is_new = not self._points or when > self._points[-1][0]
        if is_new and math.isfinite(x) and math.isfinite(y):
            self._points.append((when, x, y))
            while self._points[0][0] < when - self._span:
                self._points.popleft()

    def at(self, moment: float) -> tuple[float, ...]:
        """Return the position nearest in time, or raise `NoReading`."""
        source, points = self._settings.position_source, self._points
        if source == "fixed":
            return self._settings.position
        if not points:
            frames = ", frame_id and base_frame" if source == "tf" else ""
            message = f"no {source} position has come; check position_topic{frames}"
            raise NoReading("no_position", message)
        after = min(bisect(points, (moment,)), len(points) - 1)
        around = points[max(after - 1, 0)], points[after]
        when, x, y = min(around, key=lambda point: abs(point[0] - moment))
        if abs(when - moment) > self._settings.max_position_age:
            message = f"the {source} position is stale, {abs(when - moment):.1f} s from the reading"
            raise NoReading("no_position", message)
        return x, y
