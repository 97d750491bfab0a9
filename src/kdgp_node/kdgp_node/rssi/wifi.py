"""Readings from a Linux Wi-Fi interface."""

import math
import time
from pathlib import Path

from kdgp_node.rssi.entries import by_transmitter, labels, strongest
from kdgp_node.rssi.interface import rfkill_block
from kdgp_node.rssi.iw import Iw
from kdgp_node.rssi.sample import NoReading, Sample, SampleOrDrop
from kdgp_node.rssi.scanner import Scanner
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi_text import Entry, parse_iw, parse_wireless_table


class Wifi:
    """Asks the interface once per call, which can take seconds."""

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._iw = Iw(settings.interface, settings.iw_program, settings.iw_timeout)
        self._scanner = Scanner(settings, self._iw)
        self._previous_answer = -math.inf

    @property
    def rest(self) -> float:
        """Seconds for which the radio should be left alone after the latest call."""
        return self._scanner.rest

    def read(self) -> list[SampleOrDrop]:
        """Return what the interface gives now, or raise `NoReading` if that is only a fault."""
        try:
            outcomes = {
                "wifi_link": self._link,
                "wifi_scan": self._scanner.read,
                "wifi_station": self._station,
                "wifi_proc": self._table,
            }[self._settings.source]()
        except NoReading:
            self._require_unblocked()
            raise
        if any(isinstance(outcome, NoReading) for outcome in outcomes):
            self._require_unblocked()
        return outcomes

    def interrupt(self) -> None:
        """End a call to iw that another thread is waiting for."""
        self._iw.interrupt()

    def _require_unblocked(self) -> None:
        """To iw, a blocked radio is only down or not connected."""
        if block := rfkill_block(self._settings.interface):
            raise NoReading("device", block) from None

    def _link(self) -> list[SampleOrDrop]:
        settings, text = self._settings, self._iw.ask("link")
        if text.startswith("Joined IBSS"):
            raise NoReading("absent", "an ad-hoc link has no signal level; use source wifi_station")
        links = parse_iw(text)
        if not links:
            raise NoReading("absent", f"{settings.interface} is not connected")
        found = by_transmitter(links, settings)
        if not found:
            message = f"the link is to {links[0].address}, not to {labels(settings)}"
            raise NoReading("absent", message)
        by_address = [place for place in found if settings.wanted[place].bssid]
        if len(links[0].links) > 1 and len(by_address) > 1:
            message = "a multi-link connection has one level for all its links; use wifi_scan"
            raise NoReading("unreadable", message)
        return self._levels(found)

    def _station(self) -> list[SampleOrDrop]:
        settings = self._settings
        found = by_transmitter(parse_iw(self._iw.ask("station", "dump")), settings)
        if not found:
            raise NoReading("absent", f"{settings.interface} does not hear {labels(settings)}")
        for place, stations in found.items():
            if len(stations) > 1 and not settings.wanted[place].bssid:
                message = f"{len(stations)} stations are in range; set bssid to one"
                raise NoReading("absent", message)
        return self._levels(found)

    def _table(self) -> list[SampleOrDrop]:
        path = self._settings.wireless_file
        try:
            text = Path(path).read_text(errors="replace")
        except OSError as error:
            raise NoReading("device", f"cannot read {path}: {error.strerror}") from None
        level = parse_wireless_table(text, self._settings.interface)
        return [Sample(level, time.monotonic(), place) for place in self._settings.wanted]

    def _levels(self, found: dict[int, list[Entry]]) -> list[SampleOrDrop]:
        now = time.monotonic()
        # A station that has gone quiet stays listed. Each of its levels may count only once.
        since = max(self._previous_answer, now - self._settings.max_reading_age)
        self._previous_answer = now
        return list(strongest(found, since).values())
