"""What the doctor has heard of a swarm, and how it listens."""

import re
import time
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.protocol.wire.signing import is_other_release
from kdgp_tools.live.listener import listen
from kdgp_tools.site_files.description import Site

if TYPE_CHECKING:
    from kdgp_msgs.msg import Status

_GONE_AFTER = 3.0  # seconds; a sensor reports each second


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


def gather(site: Site | None, seconds: float) -> Evidence:
    """Listen to every sensor's `status` and to the diagnostics, and to a site's packets."""
    evidence = Evidence()
    heard_at: dict[int, float] = {}

    def take_status(sensor: int, status: "Status") -> None:
        # Another release's packets have another layout.
        if site and sensor not in heard_at and not is_other_release(status.fingerprint):
            topic, take = f"/sensor_{sensor}/h_r", partial(take_packet, sensor)
            listener.node.create_subscription(HMatrix, topic, take, H_R_QOS)
        heard_at[sensor] = time.monotonic()
        evidence.statuses[sensor] = status
        evidence.digests.setdefault(sensor, set()).add(status.digest)

    def take_packet(sensor: int, message: Any) -> None:
        evidence.packets[sensor] = packet_from_message(message)

    def take_diagnostics(report: Any) -> None:
        for entry in report.status:
            values = {pair.key: pair.value for pair in entry.values}
            complaint = entry.message if entry.level == entry.ERROR else ""
            if found := re.fullmatch(r"/sensor_(\d+)/rssi_driver", entry.name):
                sensor = int(found[1])
                before = evidence.driver_reports.get(sensor, values)
                faults = [int(each.get("dropped_device", 0)) for each in (before, values)]
                evidence.driver_faults[sensor] += max(0, faults[1] - faults[0])
                evidence.drivers[sensor], evidence.driver_reports[sensor] = complaint, values
                evidence.heard.add(values.get("heard", ""))
            elif found := re.fullmatch(r"kdgp estimator (\d+)", entry.name):
                evidence.reports[int(found[1])] = values
                evidence.failures[int(found[1])] = complaint

    with listen("doctor", site) as listener:
        from diagnostic_msgs.msg import DiagnosticArray
        from kdgp_msgs.msg import HMatrix, Status

        from kdgp_ros.convert import packet_from_message
        from kdgp_ros.topics import H_R_QOS, LATCHED_QOS

        listener.follow("status", Status, LATCHED_QOS, take_status)
        listener.node.create_subscription(DiagnosticArray, "/diagnostics", take_diagnostics, 100)
        listener.wait(seconds)
        if listener.wait_for_latecomers(lambda: not evidence.absent(site)):
            listener.wait(_GONE_AFTER)
        for sensor, when in heard_at.items():
            evidence.publishers[sensor] = listener.node.count_publishers(f"/sensor_{sensor}/status")
            if time.monotonic() - when > _GONE_AFTER:
                del evidence.statuses[sensor]
    return evidence
