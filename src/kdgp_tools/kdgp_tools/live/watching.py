"""What `kdgp watch` knows of a running swarm."""

import math
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from kdgp_tools.figures.scene import Scene
from kdgp_tools.live.doctor.evidence import GONE_AFTER, Recorder
from kdgp_tools.live.doctor.findings import Doctor
from kdgp_tools.live.listener import Listener
from kdgp_tools.live.saving import with_network
from kdgp_tools.page.content import content
from kdgp_tools.site_files.description import Site

_STEPS_SHOWN = 16
_EXAMINATION = 6.0  # seconds of listening for each of the doctor's verdicts, as `kdgp doctor` takes
_STALE_STEPS, _STALE_SECONDS = 4, 10.0  # a map is stale after the longer of these
_LISTENING = "The doctor is listening."
_TOO_BUSY = (
    "This computer is too busy for the swarm, which waits for its slowest sensor. "
    "Stop other programs, or lower --set sensors=N."
)


class Watcher:
    """Follows every sensor's status, and the maps of the lowest id that answers.

    `backdrop` holds what no sensor sends: the title, the threshold, the plan and the walls.
    `pace` gets each status of a swarm that this process has started.
    """

    def __init__(
        self,
        listener: Listener,
        backdrop: dict[str, Any],
        site: Site | None,
        step_period: float,
        pace: Callable[[int, Any], None] | None = None,
    ) -> None:
        self._listener, self._backdrop, self._site, self._pace = listener, backdrop, site, pace
        self._patience = max(_STALE_STEPS * step_period, _STALE_SECONDS)
        self._recorder = Recorder(listener, site, self._take_status)
        self._statuses: dict[int, tuple[float, Any]] = {}  # and when each came
        self._rounds: dict[int, int] = {}
        self._followed, self._subscriptions = "", list[Any]()
        self._maps: Any = None
        self._found: Any = None
        self._author = -1  # of the maps
        self._maps_at, self._has_swarm = -math.inf, False
        self._verdict_due = math.inf if pace else time.monotonic() + _EXAMINATION
        self._findings = [_LISTENING]
        self._shown: tuple[Any, ...] = ()
        self._floor: dict[str, Any] | None = None
        self._version = ""

    def news(self) -> dict[str, Any]:
        """Return what the page's `News` holds now."""
        now, live = time.monotonic(), self._live()
        if live:
            self._follow(min(live))
        if now > self._verdict_due and not self._recorder.expects_more():
            evidence = self._recorder.take()
            if self._pace and evidence.absent(None):  # had one ended, so would this command
                self._findings = [_TOO_BUSY]
            else:
                self._findings = Doctor(evidence, self._site).findings() or ["The swarm is well."]
            self._verdict_due, self._has_swarm = now + _EXAMINATION, bool(evidence.statuses)
        stopped = [[*at, sensor] for sensor, at in self._places().items() if sensor not in live]
        # As text, since NaN equals nothing.
        network = repr([(n, status.x, status.y, status.heard) for n, status in live.items()])
        shown = self._maps_at, self._author, self._found, network, stopped
        if self._maps and shown != self._shown:
            scene = with_network(self._scene(), list(live.values()))
            self._floor = content(scene) | {"stopped": stopped}
            self._shown, self._version = shown, secrets.token_hex(8)
        return {
            "version": self._version,
            "floor": self._floor,
            "stale": self._staleness(now - self._maps_at),
            "rounds": sorted(self._rounds.items()),
            "findings": self._findings,
        }

    def _live(self) -> dict[int, Any]:
        since = time.monotonic() - GONE_AFTER
        return {n: status for n, (at, status) in sorted(self._statuses.items()) if at > since}

    def _places(self) -> dict[int, tuple[float, ...]]:
        """Return where each sensor was last, or else where the site file has it."""
        site = None if self._listener.may_find_more else self._site
        boards = site.sensors.items() if site else ()
        return {n: board.position for n, board in boards if board.position} | {
            n: (status.x, status.y)
            for n, (_, status) in self._statuses.items()
            if math.isfinite(status.x + status.y)
        }

    def _scene(self) -> Scene:
        from kdgp_ros.convert import locations_from_message, site_map_from_message

        message, backdrop = self._maps, dict(self._backdrop)
        title = f"{backdrop.pop('title')}: sensor {self._author}, step {message.step:,}"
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

        node, topic_of = self._listener.node, partial(self._listener.topic_of, sensor)
        if self._followed == topic_of("site_map"):
            return
        for subscription in self._subscriptions:
            node.destroy_subscription(subscription)
        self._followed = topic_of("site_map")
        self._subscriptions = [
            node.create_subscription(kind, topic_of(topic), take, LATCHED_QOS)
            for kind, topic, take in (
                (SiteMap, "site_map", lambda message: self._take_maps(sensor, message)),
                (Transmitters, "transmitters", self._take_found),
            )
        ]

    def _take_maps(self, sensor: int, message: Any) -> None:
        if not self._maps or (message.step, message.digest) != (self._maps.step, self._maps.digest):
            self._maps_at = time.monotonic()
        self._maps, self._author = message, sensor

    def _take_found(self, message: Any) -> None:
        self._found = message

    def _take_status(self, sensor: int, status: Any) -> None:
        if self._pace:
            self._pace(sensor, status)
        now, step = time.monotonic(), status.finished_step
        if not self._has_swarm:  # the last verdict is void, and the other sensors need time
            self._findings, self._verdict_due = [_LISTENING], now + _EXAMINATION
        before = self._statuses.get(sensor)
        self._has_swarm, self._statuses[sensor] = True, (now, status)
        if not before or step < before[1].finished_step:  # it, or the whole swarm, has begun anew
            live = self._live()
            latest = max(each.finished_step for each in live.values())
            if latest < max(self._rounds, default=0):
                self._rounds.clear()
                self._statuses = {n: self._statuses[n] for n in live}
                self._recorder.forget_the_silent()
        if step:
            self._rounds[step] = max(self._rounds.get(step, 0), status.rounds)
        if len(self._rounds) > _STEPS_SHOWN:
            del self._rounds[min(self._rounds)]
