"""What `kdgp watch` knows of a running swarm."""

import secrets
import time
from dataclasses import replace
from typing import Any

from kdgp_tools.figures.scene import Scene
from kdgp_tools.live.doctor.evidence import GONE_AFTER, Recorder
from kdgp_tools.live.doctor.findings import Doctor
from kdgp_tools.live.listener import Listener
from kdgp_tools.live.saving import with_network
from kdgp_tools.page.content import content
from kdgp_tools.site_files.description import Site

_STEPS_SHOWN = 40
_EXAMINATION = 6.0  # seconds of listening for each of the doctor's verdicts, as `kdgp doctor` takes
_STALE_STEPS, _STALE_SECONDS = 4, 10.0  # a map is stale after the longer of these


class Watcher:
    """Follows every sensor's status, and the maps of the lowest id that answers.

    `backdrop` holds what no sensor sends: the title, the threshold, the plan and the walls.
    """

    def __init__(
        self, listener: Listener, backdrop: dict[str, Any], site: Site | None, step_period: float
    ) -> None:
        self._listener, self._backdrop, self._site = listener, backdrop, site
        self._patience = max(_STALE_STEPS * step_period, _STALE_SECONDS)
        self._recorder = Recorder(listener, site, self._take_status)
        self._statuses: dict[int, tuple[float, Any]] = {}  # and when each came
        self._rounds: dict[int, int] = {}
        self._sensor, self._subscriptions = -1, list[Any]()
        self._maps: Any = None
        self._found: Any = None
        self._maps_at = self._examined_at = time.monotonic()
        self._findings = ["The doctor is listening."]
        self._shown: tuple[Any, ...] = ()
        self._floor: dict[str, Any] | None = None
        self._version = ""

    def news(self) -> dict[str, Any]:
        """Return what the page's `News` holds now."""
        now = time.monotonic()
        live = {n: s for n, (at, s) in sorted(self._statuses.items()) if now - at < GONE_AFTER}
        if live and self._sensor not in live:
            self._follow(min(live))
        if now - self._examined_at > _EXAMINATION:
            findings = Doctor(self._recorder.take(), self._site).findings()
            self._findings, self._examined_at = findings or ["The swarm is well."], now
        network = repr([(n, status.x, status.y, status.heard) for n, status in live.items()])
        if self._maps and (shown := (self._maps_at, network, self._found)) != self._shown:
            self._floor = content(with_network(self._scene(), list(live.values())))
            self._shown, self._version = shown, secrets.token_hex(8)
        return {
            "version": self._version,
            "floor": self._floor,
            "stale": self._staleness(now - self._maps_at),
            "rounds": sorted(self._rounds.items()),
            "findings": self._findings,
        }

    def _scene(self) -> Scene:
        from kdgp_ros.convert import locations_from_message, site_map_from_message

        message, backdrop = self._maps, dict(self._backdrop)
        title = f"{backdrop.pop('title')}: sensor {self._sensor}, step {message.step:,}"
        return Scene(
            site_map_from_message(message),
            list(message.transmitters),
            replace(backdrop.pop("display"), unit=message.unit),
            title,
            message.step,
            locations=locations_from_message(self._found) if self._found else {},
            **backdrop,
        )

    def _staleness(self, age: float) -> str:
        if not self._maps:
            return "No map has come yet."
        return f"This map is stale: it is {age:.0f} s old." if age > self._patience else ""

    def _follow(self, sensor: int) -> None:
        from kdgp_msgs.msg import SiteMap, Transmitters

        from kdgp_ros.topics import LATCHED_QOS

        node = self._listener.node
        for subscription in self._subscriptions:
            node.destroy_subscription(subscription)
        self._sensor = sensor
        self._subscriptions = [
            node.create_subscription(
                kind, self._listener.topic_of(sensor, topic), take, LATCHED_QOS
            )
            for kind, topic, take in (
                (SiteMap, "site_map", self._take_maps),
                (Transmitters, "transmitters", self._take_found),
            )
        ]

    def _take_maps(self, message: Any) -> None:
        if not self._maps or (message.step, message.digest) != (self._maps.step, self._maps.digest):
            self._maps, self._maps_at = message, time.monotonic()

    def _take_found(self, message: Any) -> None:
        self._found = message

    def _take_status(self, sensor: int, status: Any) -> None:
        before, step = self._statuses.get(sensor), status.finished_step
        if before and step < before[1].finished_step:  # the swarm has started anew
            self._rounds.clear()
        self._statuses[sensor] = time.monotonic(), status
        if step:
            self._rounds[step] = max(self._rounds.get(step, 0), status.rounds)
        if len(self._rounds) > _STEPS_SHOWN:
            del self._rounds[min(self._rounds)]
