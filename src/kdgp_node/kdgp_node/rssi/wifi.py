"""Readings from a Linux Wi-Fi interface."""

import math
import subprocess
import time
from pathlib import Path

from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi_text import Transmitter, parse_iw, parse_wireless_table


class Wifi:
    """Asks the interface once per call, which can take seconds."""

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._previous_answer = -math.inf
        self._interrupted = False
        self._child: subprocess.Popen[str] | None = None
        self._read = {
            "wifi_link": self._link,
            "wifi_scan": self._scan,
            "wifi_station": self._station,
            "wifi_proc": self._table,
        }[settings.source]

    def read(self) -> Sample:
        """Return one reading, or raise `NoReading`."""
        return self._read()

    def interrupt(self) -> None:
        """End a call to iw that another thread is waiting for, and its fallback."""
        self._interrupted = True
        if child := self._child:
            child.kill()

    def _link(self) -> Sample:
        text = self._iw("link")
        if text.startswith("Joined IBSS"):
            raise NoReading("absent", "an ad-hoc link has no signal level; use source wifi_station")
        links = parse_iw(text)
        if not links:
            raise NoReading("absent", f"{self._settings.interface} is not connected")
        if not self._wanted(links):
            raise NoReading("absent", f"the link is to {links[0].address}, not to {self._target}")
        return self._strongest_fresh(links)

    def _station(self) -> Sample:
        stations = self._wanted(parse_iw(self._iw("station", "dump")))
        if len(stations) > 1:
            raise NoReading("absent", f"{len(stations)} stations are in range; set bssid to one")
        return self._strongest_fresh(stations)

    def _scan(self) -> Sample:
        frequencies = [str(megahertz) for megahertz in self._settings.scan_frequencies]
        try:
            text = self._iw("scan", *(["freq", *frequencies] if frequencies else []))
        except NoReading as failure:
            if self._interrupted:
                raise
            # Busy, or not permitted. Another program's scan may have left something fresh.
            try:
                return self._strongest_fresh(self._wanted(parse_iw(self._iw("scan", "dump"))))
            except NoReading:
                raise failure from None
        return self._strongest_fresh(self._wanted(parse_iw(text)))

    def _table(self) -> Sample:
        path = self._settings.wireless_file
        try:
            text = Path(path).read_text(errors="replace")
        except OSError as error:
            raise NoReading("device", f"cannot read {path}: {error.strerror}") from None
        return Sample(parse_wireless_table(text, self._settings.interface), time.monotonic())

    @property
    def _target(self) -> str:
        return self._settings.bssid or self._settings.ssid or "a station"

    def _wanted(self, entries: list[Transmitter]) -> list[Transmitter]:
        bssid, ssid = self._settings.bssid, self._settings.ssid
        if bssid:
            return [entry for entry in entries if entry.address == bssid]
        if ssid and self._settings.source != "wifi_station":  # stations have no names
            return [entry for entry in entries if entry.ssid == ssid]
        return entries

    def _strongest_fresh(self, entries: list[Transmitter]) -> Sample:
        now = time.monotonic()
        # The kernel repeats an entry for 30 s. Each may count only once.
        oldest = min(self._settings.max_reading_age, now - self._previous_answer)
        self._previous_answer = now
        if not entries:
            raise NoReading("absent", f"{self._settings.interface} does not hear {self._target}")
        fresh = [entry for entry in entries if entry.age <= oldest]
        if not fresh:
            age = min(entry.age for entry in entries)
            raise NoReading("stale", f"{entries[0].address} was last heard {age:.1f} s ago")
        samples = [Sample(e.signal, now - e.age) for e in fresh if e.signal and e.in_dbm]
        if samples:
            return max(samples)
        if fresh[0].signal:
            raise NoReading("not_dbm", f"the adapter reports {fresh[0].signal:g}/100, not dBm")
        raise NoReading("absent", f"the adapter gives no signal level for {fresh[0].address}")

    def _iw(self, *words: str) -> str:
        settings = self._settings
        try:
            child = self._child = subprocess.Popen(
                [settings.iw_program, "dev", settings.interface, *words],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                errors="replace",
            )
        except OSError as error:
            message = f"cannot run {settings.iw_program}: {error.strerror}; install iw"
            raise NoReading("device", message) from None
        with child:
            try:
                output, complaint = child.communicate(timeout=settings.iw_timeout)
            except subprocess.TimeoutExpired:
                child.kill()
                raise NoReading("device", f"iw {words[0]} gave no answer in time") from None
        if child.returncode or output.startswith("scan aborted"):
            cause = (complaint or output).strip().partition("\n")[0] or "it gave no reason"
            fix = "; scans need CAP_NET_ADMIN" if "not permitted" in cause else ""
            raise NoReading("device", f"iw {words[0]} on {settings.interface}: {cause}{fix}")
        return output
