"""What the viewer knows of each sensor."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from kdgp_node.viewer.settings import View

SILENT_AFTER = 5.0  # seconds; a sensor sends its status every second

_TRAIL_POINTS = 200

Place = tuple[float, float]


@dataclass
class RosterEntry:
    """`state` is `live`, `silent`, `never started`, or `awaited` in the viewer's first seconds."""

    place: Place | None = None
    state: str = "awaited"
    heard: frozenset[int] = frozenset()
    goal: Place | None = None
    trail: deque[Place] = field(default_factory=lambda: deque(maxlen=_TRAIL_POINTS))
    step: int = 0


class Roster:
    """Each method that takes news returns whether there is anything to redraw."""

    def __init__(self, view: View, now: float) -> None:
        self.sensors = {sensor: RosterEntry() for sensor in view.sensor_ids}
        for sensor, x, y in zip(view.placed, view.places[::2], view.places[1::2], strict=True):
            self.sensors[sensor].place = x, y
        self._heard_at = dict.fromkeys(self.sensors, now)

    def note_status(
        self, number: int, place: Place, heard: Iterable[int], step: int, now: float
    ) -> bool:
        """Take a sensor's status. Its place is NaN before its first reading."""
        sensor = self.sensors[number]
        before = sensor.place, sensor.state, sensor.heard, sensor.goal
        if step < sensor.step:  # a simulation was reset
            sensor.trail.clear()
            sensor.goal = None
        if _is_finite(place):
            sensor.place = place
            if not sensor.trail or sensor.trail[-1] != place:
                sensor.trail.append(place)
        sensor.state, sensor.heard, sensor.step = "live", frozenset(heard), step
        self._heard_at[number] = now
        return before != (sensor.place, sensor.state, sensor.heard, sensor.goal)

    def note_goal(self, number: int, goal: Place) -> bool:
        """Take an explorer's goal."""
        if changed := _is_finite(goal) and goal != self.sensors[number].goal:
            self.sensors[number].goal = goal
        return changed

    def note_time(self, now: float) -> bool:
        """Give up on the sensors that have not been heard for a while."""
        overdue = [
            sensor
            for number, sensor in self.sensors.items()
            if sensor.state in ("live", "awaited") and now - self._heard_at[number] > SILENT_AFTER
        ]
        for sensor in overdue:
            sensor.state = "silent" if sensor.state == "live" else "never started"
        return bool(overdue)

    def those(self, state: str) -> list[int]:
        """List the sensors in a state."""
        return [number for number, sensor in self.sensors.items() if sensor.state == state]

    def nearest(self, place: Iterable[float]) -> int | None:
        """Return the sensor nearest to a place, if any has one."""
        point = tuple(place)
        distances = {n: math.dist(s.place, point) for n, s in self.sensors.items() if s.place}
        return min(distances, key=distances.__getitem__, default=None)


def _is_finite(place: Place) -> bool:
    return all(abs(part) < 1e12 for part in place)
