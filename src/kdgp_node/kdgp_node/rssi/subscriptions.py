"""Readings from another node's topic."""

import importlib
import math
import numbers
import re
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data  # best effort, which matches every publisher

from kdgp_node.rssi.sample import NoReading, Sample, SampleOrDrop
from kdgp_node.rssi.settings import Driver


class Repeats:
    """Spots a message that is sent again. Stamps are never compared with this host's clock."""

    def __init__(self) -> None:
        self._previous = (0, 0)

    def is_repeat(self, message: Any) -> bool:
        """Tell whether the message has the same stamp as the one before."""
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        current = (stamp.sec, stamp.nanosec) if stamp else (0, 0)
        previous, self._previous = self._previous, current
        return current == previous != (0, 0)


class NumberTopic:
    """One number from each message of a topic, whose type is taken from its publisher."""

    delay = 0.0

    def __init__(self, node: Node, settings: Driver, clock: Clock) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(settings.value_topic)
        self._field = settings.value_field
        (self._transmitter,) = settings.wanted
        self._repeats = Repeats()
        self._outcomes: deque[SampleOrDrop] = deque(maxlen=4096)
        self._search = node.create_timer(0.5, self._subscribe, clock=clock)

    def take(self) -> Iterator[SampleOrDrop]:
        """Yield what has come since the last call."""
        while self._outcomes:
            yield self._outcomes.popleft()

    def close(self) -> None:
        """Stop looking for the publisher."""
        self._search.cancel()

    def _subscribe(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        if not publishers:
            self._outcomes.append(NoReading("absent", f"nobody publishes {self._topic}"))
            return
        module, _, name = publishers[0].topic_type.replace("/", ".").rpartition(".")
        try:
            kind = getattr(importlib.import_module(module), name)
            self._node.create_subscription(
                kind, self._topic, self._receive, qos_profile_sensor_data
            )
        except Exception:  # rclpy's errors for a type that it cannot load share no narrower base
            message = f"{self._topic} carries {publishers[0].topic_type}; install its package"
            self._outcomes.append(NoReading("unreadable", message))
            return
        self._search.cancel()

    def _receive(self, message: Any) -> None:
        value = _field_of(message, self._field)
        if self._repeats.is_repeat(message):
            self._outcomes.append(NoReading("stale", f"{self._topic} repeats one time stamp"))
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            level = float(value) if math.isfinite(value) else math.nan  # a fault is not silence
            self._outcomes.append(Sample(level, time.monotonic(), self._transmitter))
        else:
            fields = ", ".join(message.get_fields_and_field_types())
            cause = f"{self._field} is no number in {self._topic}, which has {fields}"
            self._outcomes.append(NoReading("unreadable", f"{cause}; set value_field"))


def _field_of(message: Any, path: str) -> object:
    try:
        for part in re.findall(r"\w+", path):
            message = message[int(part)] if part.isdigit() else getattr(message, part)
    except (AttributeError, LookupError, TypeError):
        return None
    return message
