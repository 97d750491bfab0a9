"""How the operator's commands listen to a running swarm."""

import contextlib
import itertools
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from kdgp_ros.middleware import has_profile
from kdgp_tools.site_files.description import Site
from kdgp_tools.site_files.environment import operator_environment
from kdgp_tools.site_files.profiles import ANNOUNCEMENT_SECONDS

NOBODY_HEARD = "give --site FILE, or use the swarm's ROS_DOMAIN_ID and ROS_STATIC_PEERS"
_OF_A_SENSOR = re.compile(r"(.*)/sensor_(\d+)/(\w+)")


class Listener:
    """A node that only subscribes. Make one with `listen`.

    With None for the swarm's `namespace`, it takes the first that it finds, and the next once that
    one has ended.
    """

    def __init__(self, node: Any, executor: Any, namespace: str | None = "") -> None:
        self.node, self.namespace, self._roams = node, namespace or "", namespace is None
        self._executor = executor
        self._wanted: list[tuple[str, Any, Any, Callable[[int, Any], None]]] = []
        self._subscribed: dict[str, Any] = {}
        self._all_announced = time.monotonic() + ANNOUNCEMENT_SECONDS + 1

    @property
    def found_sensors(self) -> bool:
        """Whether any sensor has one of the topics followed."""
        return bool(self._subscribed)

    @property
    def may_find_more(self) -> bool:
        """Whether a quiet board may not have shown itself yet."""
        return has_profile() and time.monotonic() < self._all_announced

    def topic_of(self, sensor: int, topic: str) -> str:
        """Return the full name of a sensor's topic."""
        return f"{self.namespace}/sensor_{sensor}/{topic}"

    def follow(self, topic: str, kind: Any, qos: Any, receive: Callable[[int, Any], None]) -> None:
        """Pass on (sensor, message) for this topic of every sensor, present or future."""
        self._wanted.append((topic, kind, qos, receive))

    def wait(self, seconds: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Deliver messages for that long. Return True as soon as `until` holds."""
        deadline, next_search = time.monotonic() + seconds, 0.0
        while not until():
            now = time.monotonic()
            if now >= deadline:
                return False
            if now >= next_search:
                self._subscribe_to_new_sensors()
                next_search = now + 0.2
            self._executor.spin_once(timeout_sec=0.1)
        return True

    def wait_for_latecomers(self, all_found: Callable[[], bool]) -> bool:
        """Give quiet boards the time to show themselves. Return whether any had not yet."""
        if not has_profile() or all_found():
            return False
        self.wait(self._all_announced - time.monotonic(), all_found)
        return True

    def _subscribe_to_new_sensors(self) -> None:
        names = (name for name, _ in self.node.get_topic_names_and_types())
        found = list(filter(None, map(_OF_A_SENSOR.fullmatch, names)))
        if self._roams and not any(map(self.node.count_publishers, self._subscribed)):
            running = (match[1] for match in found if self.node.count_publishers(match[0]))
            self._move_to(min(running, default=self.namespace))
        for match, (topic, kind, qos, receive) in itertools.product(found, self._wanted):
            name = match[0]
            if (match[1], match[3]) == (self.namespace, topic) and name not in self._subscribed:
                take = _tagged(receive, int(match[2]))
                self._subscribed[name] = self.node.create_subscription(kind, name, take, qos)

    def _move_to(self, namespace: str) -> None:
        while self._subscribed and namespace != self.namespace:
            self.node.destroy_subscription(self._subscribed.popitem()[1])
        self.namespace = namespace


def _tagged(receive: Callable[[int, Any], None], sensor: int) -> Callable[[Any], None]:
    return lambda message: receive(sensor, message)


@contextlib.contextmanager
def listen(name: str, site: Site | None, namespace: str | None = "") -> Iterator[Listener]:
    """Join the site's network, or the one that the environment gives. Ctrl-C stays Python's."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    context = rclpy.Context()
    with tempfile.TemporaryDirectory(prefix="kdgp-") as folder:  # the profile is read only once
        if site is not None:
            os.environ.update(operator_environment(site, Path(folder)))
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(
            f"kdgp_{name}_{os.getpid()}",
            context=context,
            enable_rosout=False,
            start_parameter_services=False,
        )
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield Listener(node, executor, namespace)
    finally:
        node.destroy_node()
        context.try_shutdown()
