"""Turns evidence into plain sentences, each with a cause and a fix."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from kdgp_core.errors import InputError
from kdgp_core.protocol.wire.packet import TAG_BYTES, Packet
from kdgp_core.protocol.wire.refusals import REASONS
from kdgp_core.protocol.wire.signing import Signer, is_other_release
from kdgp_tools.live.doctor.evidence import Evidence
from kdgp_tools.live.listener import NOBODY_HEARD
from kdgp_tools.site_files.description import Site

if TYPE_CHECKING:
    from kdgp_msgs.msg import Status

_OF_READINGS = ("outside", "not_finite", "stuck", "outlier", "repeated_step")
_TOO_SLOW = 4  # times the reading period, or a scan's half second
_STANDS_STILL = (
    "No sensor gets readings. If the swarm is simulated, it is starting, paused or at its end. "
    "No driver answers either: on a board, see `journalctl -u kdgp-driver`."
)


class Doctor:
    """Diagnoses one swarm. The site file adds who should be there, and how fast."""

    def __init__(self, evidence: Evidence, site: Site | None = None) -> None:
        self._evidence = evidence
        self._site = site
        self._statuses = dict(sorted(evidence.statuses.items()))
        self._other_release = {
            sensor
            for sensor, status in self._statuses.items()
            if is_other_release(status.fingerprint)
        }
        self._intended = site and Signer(site.model, site.protocol, 0, 0, None).fingerprint
        periods = [sensor.driver.reading_period for sensor in site.sensors.values()] if site else []
        self._lately = max([10.0, *(3 * period for period in periods)])  # seconds

    def findings(self) -> list[str]:
        """Return what is wrong, root causes first. Empty means that the swarm is well."""
        if not self._statuses and not self._evidence.drivers:
            where = "check the boards' power and addresses" if self._site else NOBODY_HEARD
            return [f"No sensor answers. Start them, or {where}."]
        found = [*self._absent(), *self._duplicates(), *self._releases()]
        found += [*self._configurations(), *self._outdated(), *self._keys()]
        if not found and self._stands_still():
            return [_STANDS_STILL]
        for sensor, status in self._statuses.items():
            for fault in self._faults_of(sensor, status):
                stop = "" if fault.endswith((".", "?")) else "."  # a quoted reason may have its own
                found.append(f"Sensor {sensor} {fault}{stop}")
        return found or list(self._different_maps())

    def _stands_still(self) -> bool:
        """Tell whether all lack readings for one cause, which no line for each would show."""
        idle = (
            s.waiting_for_clock or s.measurement_age > self._lately for s in self._statuses.values()
        )
        return not (self._site or self._evidence.drivers) and len(self._statuses) > 1 and all(idle)

    def _absent(self) -> Iterator[str]:
        for sensor in sorted(self._evidence.absent(self._site)):
            name = self._name(sensor)
            hearing = [one for one, status in self._statuses.items() if sensor in status.heard]
            missing = [one for one, status in self._statuses.items() if sensor in status.silent]
            if sensor in self._evidence.drivers:
                yield f"{name} has stopped, though its driver runs. See `journalctl -u kdgp` there."
            elif hearing:
                yield (
                    f"{name} does not answer here, but is still heard by {_named(hearing)}. It has "
                    "just stopped, has another address, or is out of this computer's reach."
                )
            else:
                also = f", and is silent for {_named(missing)}" if missing else ""
                yield (
                    f"{name} has stopped or is out of reach: it does not answer{also}. Check its "
                    "power, its network and `systemctl status kdgp`."
                )

    def _duplicates(self) -> Iterator[str]:
        twins = {sensor for sensor, count in self._evidence.publishers.items() if count > 1}
        for sensor in sorted(twins | {sender for _, sender in self._refused("duplicate_id")}):
            yield f"Id {sensor} is used by more than one sensor. Give each board its own files."

    def _releases(self) -> Iterator[str]:
        unseen = {sender for _, sender in self._refused("release")} - set(self._statuses)
        for sensor in sorted(self._other_release | unseen):
            yield (
                f"{self._name(sensor)} runs another release of kdgp than this computer, most "
                "likely an older one, and shares no readings with this release. "
                "Upgrade it with `kdgp deploy --push`."
            )

    def _configurations(self) -> Iterator[str]:
        prints = {
            sensor: status.fingerprint
            for sensor, status in self._statuses.items()
            if sensor not in self._other_release
        }
        usual = max(prints.values(), key=Counter(prints.values()).__getitem__, default=None)
        if self._intended in prints.values():  # the site file outvotes any majority
            usual = self._intended
        odd = {sensor for sensor, fingerprint in prints.items() if fingerprint != usual}
        refused = {sender for by, sender in self._refused("configuration") if by in prints}
        odd |= refused - set(self._statuses)
        for sensor in sorted(odd):
            yield (
                f"Sensor {sensor} has another configuration than {_named(set(prints) - odd)}, so "
                "they refuse each other. Deploy one site file to all boards."
            )

    def _outdated(self) -> Iterator[str]:
        """Name the boards that differ from the site file, though they may agree with each other."""
        if not (site := self._site):
            return
        current = {
            sensor: status
            for sensor, status in self._statuses.items()
            if sensor in site.sensors and sensor not in self._other_release
        }
        is_deployed = any(status.fingerprint == self._intended for status in current.values())
        outdated = set()
        for sensor, status in current.items():
            board, linked = site.sensors[sensor], {*status.heard, *status.silent}
            settings = self._evidence.driver_reports.get(sensor, {}).get("settings")
            if status.fingerprint != self._intended:
                differs = not is_deployed  # or else it is named already
            else:
                is_same_driver = settings in (None, board.driver.checksum)
                differs = linked != set(board.neighbours) or not is_same_driver
            packet = self._evidence.packets.get(sensor)
            if differs or (packet and not _has_key_of(site, packet)):
                outdated.add(sensor)
        if outdated:
            yield (
                f"The settings of {_named(outdated)} are not those of {site.path}. "
                "Deploy it with `kdgp deploy --push`."
            )

    def _keys(self) -> Iterator[str]:
        refused = self._refused("unauthenticated")
        pairs = {frozenset(pair) for pair in refused if self._other_release.isdisjoint(pair)}
        while pairs:  # blame whoever is at odds with the most others
            counts = Counter(sorted(sensor for pair in pairs for sensor in pair))
            sensor = max(counts, key=counts.__getitem__)
            others = {other for pair in pairs if sensor in pair for other in pair} - {sensor}
            pairs = {pair for pair in pairs if sensor not in pair}
            yield (
                f"Sensor {sensor} has another key than {_named(others)}, or one side has none. "
                "Put the same key file on all boards."
            )

    def _faults_of(self, sensor: int, status: "Status") -> Iterator[str]:
        if self._site and sensor not in self._site.sensors:
            yield f"is not in {self._site.path}. Add it, or use another domain_id"
        if status.waiting_for_clock:
            yield "has no clock: use_sim_time is set, and /clock does not tick. Unset it on a board"
            return
        if silent := [other for other in status.silent if self._should_hear(sensor, other)]:
            multicast = self._site and self._site.deployment.multicast
            yield (
                f"has a silent neighbour: it does not hear {_named(silent)}, though both run. "
                "Check the network between them, their addresses and radio_range"
                + (", or try without multicast" if multicast else "")
            )
        age = status.measurement_age
        # With no site file to give the pace, a content driver may just be a slow one.
        slow = not self._site and math.isfinite(age) and self._evidence.drivers.get(sensor) == ""
        if age > self._lately and not slow:
            since = f" for {age:.0f} s" if math.isfinite(age) else ""
            yield f"has had no readings{since}. {self._driver_verdict(sensor)}"
        else:
            yield from self._poor_readings(sensor)
        for reason in _OF_READINGS:
            if any(sender == sensor for _, sender in self._refused(reason)):
                # A learnt model keeps an outlier's readings, and gives them little weight.
                what = "is an outlier" if reason == "outlier" else "has its readings rejected"
                yield f"{what}: {REASONS[reason]}"
        if failure := self._evidence.failures.get(sensor):
            yield f"reports an error: {failure}"
        if status.checkpoint_error:
            yield f"cannot keep its checkpoint: {status.checkpoint_error}"

    def _poor_readings(self, sensor: int) -> Iterator[str]:
        """Readings come, but not as they should."""
        report = self._evidence.driver_reports.get(sensor, {})
        board = self._site.sensors.get(sensor) if self._site else None
        period, published = float(report.get("period", 0)), int(report.get("published", 0))
        # One refused scan is normal. A slow driver shows a lasting fault only in its totals, where
        # each refusal can come with a reading from the link's own entry.
        is_lasting = int(report.get("dropped_device", 0)) > max(published / 2, 2)
        if "fault" in report and (is_lasting or self._evidence.driver_faults[sensor] > 2):
            yield f"has a fault in its radio. Its driver says: {report['fault']}"
        elif board and period > _TOO_SLOW * max(board.driver.reading_period, 0.5):
            yield (
                f"gives a reading every {period:g} s, not every {board.driver.reading_period:g} s. "
                "See `journalctl -u kdgp-driver` there, or raise reading_period to its radio's pace"
            )
        if published and report.get("with_a_level") == "0":
            yield (
                "has never heard a transmitter. Unless it stands in a dead zone, check its antenna "
                "and how the site file describes the transmitters"
            )

    def _driver_verdict(self, sensor: int) -> str:
        complaint = self._evidence.drivers.get(sensor)
        if complaint is None:
            return "No driver answers: see `journalctl -u kdgp-driver` there"
        if complaint:
            return f"Its driver says: {complaint}"
        return "Its driver is publishing, so check that both run as one user"

    def _should_hear(self, sensor: int, other: int) -> bool:
        """Tell whether a silence has no cause that is normal, or that is reported elsewhere."""
        here, there = self._statuses[sensor], self._statuses.get(other)
        if there is None or there.waiting_for_clock or there.fingerprint != here.fingerprint:
            return False
        if {(sensor, other), (other, sensor)} & self._refused("unauthenticated"):
            return False
        reach = self._site.protocol.radio_range if self._site else 0
        return not (reach and math.dist((here.x, here.y), (there.x, there.y)) > reach)

    def _different_maps(self) -> Iterator[str]:
        held = {sensor: self._evidence.digests[sensor] for sensor in self._statuses}
        votes = Counter(digest for digests in held.values() for digest in digests)
        # Steps run on and statuses get lost, so no one map need have been heard from all.
        usual, apart = {max(votes, key=votes.__getitem__)}, set(held)
        while alike := {sensor for sensor in apart if held[sensor] & usual}:
            usual.update(*(held[sensor] for sensor in alike))
            apart -= alike
        if apart:
            yield (
                f"The map of {_named(apart)} differs from that of {_named(set(held) - apart)}. "
                "They may be catching up. If it lasts, the swarm is in two parts, so link them, or "
                "its steps come faster than it can agree, so lengthen their period."
            )

    def _name(self, sensor: int) -> str:
        board = self._site.sensors.get(sensor) if self._site else None
        return f"Sensor {sensor}" + (f" ({board.address})" if board else "")

    def _refused(self, reason: str) -> set[tuple[int, int]]:
        """Return (who refused, whose input) for the recent refusals with this reason."""
        return {
            (sensor, refusal.sensor)
            for sensor, status in self._statuses.items()
            for refusal in status.refusals
            if refusal.reason == reason and refusal.age <= self._lately
        }


def _has_key_of(site: Site, packet: Packet) -> bool:
    """Tell whether a packet was sent with the site's key, or with none if the site has none."""
    try:
        key = site.key()
    except InputError:  # only sensors need the file, so any key will have to do
        return len(packet.tag) == TAG_BYTES
    return packet.tag == Signer(site.model, site.protocol, 0, 0, key).tag(packet.content())


def _named(sensors: Iterable[int]) -> str:
    ids = [str(sensor) for sensor in sorted(sensors)]
    if len(ids) > 6:
        ids[5:] = [f"{len(ids) - 5} more"]
    if len(ids) < 2:
        return f"sensor {ids[0]}" if ids else "the others"
    return f"sensors {', '.join(ids[:-1])} and {ids[-1]}"
