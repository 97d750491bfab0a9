"""A seeded network of sensors in one process, on a virtual clock."""

import heapq
import itertools
import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from kdgp_core.protocol.sensor import Checked, Sensor
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.reading import Reading

LATENCY = 0.002  # seconds
_INSTANT = 1e-6

# Given a packet and the slots of its sender and a receiver: the copies that arrive, with delays.
Link = Callable[[Packet, int, int], Iterable[tuple[float, Packet]]]
_Mail = tuple[Packet, Checked]  # None in its place is an alarm


class Network:
    """Carries each packet to the sensors that listen to its sender.

    Sensors sit in numbered slots, and slot i listens to the slots in `neighbours[i]`. Without a
    `link`, every packet arrives once after `LATENCY`.
    """

    def __init__(
        self, neighbours: Sequence[Sequence[int]], seed: int = 0, link: Link | None = None
    ) -> None:
        self.now = 0.0
        self.random = random.Random(seed)
        self.link = link
        self.sensors: dict[int, Sensor] = {}
        self._listeners: list[list[int]] = [[] for _ in neighbours]
        for slot, heard in enumerate(neighbours):
            for sender in heard:
                self._listeners[sender].append(slot)
        self._events: list[tuple[float, int, Sequence[int], _Mail | None]] = []
        self._order = itertools.count()
        self._alarms: dict[int, float] = {}

    def start(self, slot: int, sensor: Sensor) -> None:
        """Switch a sensor on, in place of any that was in its slot."""
        self.sensors[slot] = sensor
        self.poll(slot)

    def measure(self, reading: Reading) -> None:
        """Hand a reading to the sensor in slot `reading.sensor`, if that is on."""
        if sensor := self.sensors.get(reading.sensor):
            sensor.measure(reading.x, reading.y, reading.value, self.now, reading.step)
            self.poll(reading.sensor)

    def run(self, seconds: float) -> None:
        """Let time pass."""
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            # Each sensor takes all that comes at one instant in one go, which spares the cache.
            inboxes: defaultdict[int, list[_Mail | None]] = defaultdict(list)
            instant = self._events[0][0] + _INSTANT
            while self._events and self._events[0][0] <= instant:
                self.now, _, slots, mail = heapq.heappop(self._events)
                if mail or self._alarms.get(slots[0]) == self.now:
                    for slot in slots:
                        inboxes[slot].append(mail)
            for slot, inbox in sorted(inboxes.items()):
                self._deliver(slot, inbox)
        self.now = max(self.now, end)

    def run_until(self, condition: Callable[[], bool], seconds: float, every: float = 0.01) -> bool:
        """Let time pass until `condition` holds, and tell whether it did in time."""
        end = self.now + seconds
        while not condition():
            if self.now >= end:
                return False
            self.run(every)
        return True

    def poll(self, slot: int) -> None:
        """Broadcast what a sensor has to send, and note when it wants its next turn."""
        sensor = self.sensors[slot]
        for packet in sensor.poll(self.now):
            if self.link is None:
                self._schedule(self.now + LATENCY, self._listeners[slot], (packet, {}))
                continue
            whole: _Mail = packet, {}
            for listener in self._listeners[slot]:
                for delay, copy in self.link(packet, slot, listener):
                    self._schedule(
                        self.now + delay, (listener,), whole if copy is packet else (copy, {})
                    )
        self._wake(slot, sensor.deadline)

    def _deliver(self, slot: int, inbox: list[_Mail | None]) -> None:
        if None in inbox:
            del self._alarms[slot]
        if sensor := self.sensors.get(slot):
            for packet, checked in filter(None, inbox):
                sensor.receive(packet, self.now, checked)
            if (deadline := sensor.deadline) <= self.now:
                self.poll(slot)
            else:
                self._wake(slot, deadline)

    def _wake(self, slot: int, deadline: float) -> None:
        if (alarm := max(deadline, self.now) + 1e-9) < self._alarms.get(slot, math.inf):
            self._alarms[slot] = alarm
            self._schedule(alarm, (slot,), None)

    def _schedule(self, time: float, slots: Sequence[int], mail: _Mail | None) -> None:
        heapq.heappush(self._events, (time, next(self._order), slots, mail))
