"""Readings from a Linux Wi-Fi interface."""

import contextlib
import math
import time
from functools import cached_property
from pathlib import Path

from kdgp_core.reading import NOT_HEARD
from kdgp_node.rssi.iw import Iw
from kdgp_node.rssi.sample import NoReading, Outcome, Sample
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi_text import Entry, parse_iw, parse_wireless_table

_AGE_SLACK = 1.0  # seconds, for adapters that date their entries coarsely


class Wifi:
    """Asks the interface once per call, which can take seconds."""

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._iw = Iw(settings)
        self._previous_answer = -math.inf
        self._seen_on: dict[int, set[int]] = {}  # each transmitter's frequencies when last listed

    def read(self) -> list[Outcome]:
        """Return what one look at the interface gives, or raise `NoReading`."""
        return {
            "wifi_link": self._link,
            "wifi_scan": self._scan,
            "wifi_station": self._station,
            "wifi_proc": self._table,
        }[self._settings.source]()

    def interrupt(self) -> None:
        """End a call to iw that another thread is waiting for."""
        self._iw.interrupt()

    def _link(self) -> list[Outcome]:
        text = self._iw.ask("link")
        if text.startswith("Joined IBSS"):
            raise NoReading("absent", "an ad-hoc link has no signal level; use source wifi_station")
        links = parse_iw(text)
        if not links:
            raise NoReading("absent", f"{self._settings.interface} is not connected")
        found = self._sort(links)
        if not found:
            raise NoReading("absent", f"the link is to {links[0].address}, not to {self._target}")
        by_address = [place for place in found if self._settings.wanted[place].bssid]
        if len(links[0].links) > 1 and len(by_address) > 1:
            message = "a multi-link connection has one level for all its links; use wifi_scan"
            raise NoReading("unreadable", message)
        return self._levels(found)

    def _station(self) -> list[Outcome]:
        found = self._sort(parse_iw(self._iw.ask("station", "dump")))
        if not found:
            raise NoReading("absent", f"{self._settings.interface} does not hear {self._target}")
        for place, stations in found.items():
            if len(stations) > 1 and not self._settings.wanted[place].bssid:
                message = f"{len(stations)} stations are in range; set bssid to one"
                raise NoReading("absent", message)
        return self._levels(found)

    def _table(self) -> list[Outcome]:
        path = self._settings.wireless_file
        try:
            text = Path(path).read_text(errors="replace")
        except OSError as error:
            raise NoReading("device", f"cannot read {path}: {error.strerror}") from None
        level = parse_wireless_table(text, self._settings.interface)
        return [Sample(level, time.monotonic(), place) for place in self._settings.wanted]

    def _scan(self) -> list[Outcome]:
        frequencies = [str(megahertz) for megahertz in self._settings.scan_frequencies]
        began = time.monotonic()
        try:
            text = self._iw.ask("scan", *(["freq", *frequencies] if frequencies else []))
        except NoReading:
            # Busy, or not permitted. Another program's scan may have left something fresh,
            # but nobody knows which channels it left out.
            with contextlib.suppress(NoReading):
                cached = self._levels(self._sort(parse_iw(self._iw.ask("scan", "dump"))))
                if samples := [each for each in cached if isinstance(each, Sample)]:
                    return list(samples)
            raise
        return self._heard_and_missed(self._sort(parse_iw(text)), began)

    def _heard_and_missed(self, found: dict[int, list[Entry]], began: float) -> list[Outcome]:
        now = time.monotonic()
        outcomes: list[Outcome] = []
        for place, entries in found.items():
            self._seen_on[place] = {entry.frequency for entry in entries if entry.frequency}
        levels = dict(zip(found, self._levels(found), strict=True))
        for place, each in self._settings.wanted.items():
            in_this_scan = any(e.age <= now - began + _AGE_SLACK for e in found.get(place, ()))
            if in_this_scan or isinstance(levels.get(place), Sample):
                outcomes.append(levels[place])
            elif (each.bssid or each.ssid) and self._was_scanned(place):
                outcomes.append(Sample(NOT_HEARD, (began + now) / 2, place))
        message = f"{self._settings.interface} does not hear {self._target} on the channels scanned"
        return outcomes or [NoReading("absent", message)]

    def _was_scanned(self, place: int) -> bool:
        """Tell whether the scan covered every channel that the transmitter is known to use."""
        settings = self._settings
        used = set(settings.wanted[place].frequency) or self._seen_on.get(place)
        if not used:  # channels chosen for one transmitter are taken to be its own
            return not settings.scan_frequencies or len(settings.wanted) == 1
        if settings.scan_frequencies:
            return used <= set(settings.scan_frequencies)
        return place in self._seen_on or used <= (self._adapter_channels or used)

    @cached_property
    def _adapter_channels(self) -> set[int]:
        return self._iw.channels()

    @property
    def _target(self) -> str:
        labels = ", ".join(each.label for each in self._settings.wanted.values())
        return f"{labels:.80}" or "a station"

    def _sort(self, entries: list[Entry]) -> dict[int, list[Entry]]:
        """Return the entries of each transmitter that has any."""
        found = {}
        for place, each in self._settings.wanted.items():
            if each.bssid:
                own = [e for e in entries if any(map(each.has_address, (e.address, *e.links)))]
            elif each.ssid and self._settings.source != "wifi_station":  # stations have no names
                own = [entry for entry in entries if entry.ssid == each.ssid]
            else:
                own = entries if len(self._settings.wanted) == 1 else []
            if own:
                found[place] = own
        return found

    def _levels(self, found: dict[int, list[Entry]]) -> list[Outcome]:
        now = time.monotonic()
        # The kernel repeats an entry for 30 s. Each may count only once.
        oldest = min(self._settings.max_reading_age, now - self._previous_answer)
        self._previous_answer = now
        return [_strongest_fresh(entries, place, oldest, now) for place, entries in found.items()]


def _strongest_fresh(entries: list[Entry], place: int, oldest: float, now: float) -> Outcome:
    fresh = [entry for entry in entries if entry.age <= oldest]
    if not fresh:
        age = min(entry.age for entry in entries)
        return NoReading("stale", f"{entries[0].address} was last heard {age:.1f} s ago")
    samples = [Sample(e.signal, now - e.age, place) for e in fresh if e.signal and e.in_dbm]
    if samples:
        return max(samples)
    if fresh[0].signal:
        return NoReading("not_dbm", f"the adapter reports {fresh[0].signal:g}/100, not dBm")
    return NoReading("absent", f"the adapter gives no signal level for {fresh[0].address}")
