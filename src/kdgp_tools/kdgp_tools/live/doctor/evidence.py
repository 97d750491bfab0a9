"""What the doctor has heard of a swarm, and how it listens."""

import math
import re
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.protocol.wire.signing import is_other_release
from kdgp_tools.live.listener import Listener, listen
from kdgp_tools.site_files.description import Site
from kdgp_tools.site_files.profiles import ANNOUNCEMENT_SECONDS, LEASE_ANNOUNCEMENTS

if TYPE_CHECKING:
    from kdgp_msgs.msg import Status

GONE_AFTER = 3.0  # seconds; a sensor reports each second
_LEASE = LEASE_ANNOUNCEMENTS * ANNOUNCEMENT_SECONDS


@dataclass
class Evidence:
    """By sensor id. A sensor that does not answer has no status."""

    statuses: dict[int, "Status"] = field(default_factory=dict)  # the latest
    digests: dict[int, set[int]] = field(default_factory=dict)  # of each map held meanwhile
    publishers: dict[int, int] = field(default_factory=dict)  # nodes that use the id
    drivers: dict[int, str] = field(default_factory=dict)  # its complaint; empty if it has none
    driver_reports: dict[int, dict[str, str]] = field(default_factory=dict)  # its diagnostics
    driver_faults: Counter[int] = field(default_factory=Counter)  # of its device, meanwhile
    reports: dict[int, dict[str, str]] = field(default_factory=dict)  # the estimator's diagnostics
    failures: dict[int, str] = field(default_factory=dict)  # what the estimator calls an error
    heard: set[str] = field(default_factory=set)  # each list of transmitters that a driver heard
    packets: dict[int, Packet] = field(default_factory=dict)  # the latest, whose tag shows its key

    def absent(self, site: Site | None) -> set[int]:
        """Return the sensors that do not answer, though the site file or others know of them."""
        expected = {*self.drivers, *self.digests, *(site.sensors if site else ())}
        for status in self.statuses.values():
            expected.update(status.heard, status.silent)
        return expected - set(self.statuses)


class Recorder:
    """Collects every sensor's `status`, the diagnostics, and a site's packets."""

    def __init__(
        self,
        listener: Listener,
        site: Site | None,
        on_status: Callable[[int, "Status"], None] = lambda *_: None,
    ) -> None:
        from diagnostic_msgs.msg import DiagnosticArray
        from kdgp_msgs.msg import Status

        from kdgp_ros.topics import LATCHED_QOS

        self.evidence = Evidence()
        self._listener, self._site, self._on_status = listener, site, on_status
        self._heard_at: dict[int, float] = {}
        self._returned_at: dict[int, float] = {}  # after a silence
        self._driver_at: dict[int, float] = {}
        self._forgotten: set[int] = set()
        listener.follow("status", Status, LATCHED_QOS, self._take_status)
        listener.node.create_subscription(DiagnosticArray, "/diagnostics", self._take_report, 100)

    def expects_more(self) -> bool:
        """Tell whether it is too early to call a sensor missing."""
        return self._listener.may_find_more and bool(self.evidence.absent(self._site))

    def forget_the_silent(self) -> None:
        """Miss no sensor of a swarm that another has replaced."""
        now = time.monotonic()
        self._forgotten = {n for n, when in self._heard_at.items() if now - when > GONE_AFTER}

    def take(self) -> Evidence:
        """Return what has been collected, and begin anew."""
        evidence, self.evidence = self.evidence, Evidence()
        now = time.monotonic()
        for sensor, when in self._heard_at.items():
            # A sensor that has just come back would pass for its own twin.
            if now - self._returned_at.get(sensor, -math.inf) > _LEASE:
                topic = self._listener.topic_of(sensor, "status")
                evidence.publishers[sensor] = self._listener.node.count_publishers(topic)
            evidence.digests.setdefault(sensor, set())  # so that one which has gone is missed
            if now - when > GONE_AFTER:
                evidence.statuses.pop(sensor, None)
                if self._driver_at.get(sensor, now) < when + GONE_AFTER / 2:  # both went at once
                    evidence.drivers.pop(sensor, None)
            if sensor in self._forgotten:
                del evidence.digests[sensor]
        return evidence

    def _take_status(self, sensor: int, status: "Status") -> None:
        from kdgp_msgs.msg import HMatrix

        from kdgp_ros.topics import H_R_QOS

        # Another release's packets have another layout.
        if self._site and sensor not in self._heard_at and not is_other_release(status.fingerprint):
            topic, take = self._listener.topic_of(sensor, "h_r"), partial(self._take_packet, sensor)
            self._listener.node.create_subscription(HMatrix, topic, take, H_R_QOS)
        now = time.monotonic()
        if now - self._heard_at.get(sensor, now) > GONE_AFTER:
            self._returned_at[sensor] = now
        self._heard_at[sensor] = now
        self._forgotten.discard(sensor)
        self.evidence.statuses[sensor] = status
        self.evidence.digests.setdefault(sensor, set()).add(status.digest)
        self._on_status(sensor, status)

    def _take_packet(self, sensor: int, message: Any) -> None:
        from kdgp_ros.convert import packet_from_message

        self.evidence.packets[sensor] = packet_from_message(message)

    def _take_report(self, report: Any) -> None:
        evidence = self.evidence
        for entry in report.status:
            values = {pair.key: pair.value for pair in entry.values}
            complaint = entry.message if entry.level == entry.ERROR else ""
            if found := re.fullmatch(r"/sensor_(\d+)/rssi_driver", entry.name):
                sensor = int(found[1])
                self._driver_at[sensor] = time.monotonic()
                before = evidence.driver_reports.get(sensor, values)
                faults = [int(each.get("dropped_device", 0)) for each in (before, values)]
                evidence.driver_faults[sensor] += max(0, faults[1] - faults[0])
                evidence.drivers[sensor], evidence.driver_reports[sensor] = complaint, values
                evidence.heard.add(values.get("heard", ""))
            elif found := re.fullmatch(r"kdgp estimator (\d+)", entry.name):
                evidence.reports[int(found[1])] = values
                evidence.failures[int(found[1])] = complaint


def gather(site: Site | None, seconds: float) -> Evidence:
    """Listen for that long."""
    with listen("doctor", site) as listener:
        recorder = Recorder(listener, site)
        listener.wait(seconds)
        if listener.wait_for_latecomers(lambda: not recorder.evidence.absent(site)):
            listener.wait(GONE_AFTER)
        return recorder.take()
