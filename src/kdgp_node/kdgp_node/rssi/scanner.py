"""Readings from scans: the source `wifi_scan`."""

import contextlib
import math
import time

from kdgp_core.reading import NOT_HEARD
from kdgp_node.rssi.entries import by_transmitter, labels, strongest
from kdgp_node.rssi.interface import has_supplicant
from kdgp_node.rssi.iw import Iw
from kdgp_node.rssi.sample import NoReading, Sample, SampleOrDrop
from kdgp_node.rssi.search import ChannelSearch, ScanRequest, Sighting
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi_text import Entry

_AGE_SLACK = 1.0  # seconds, for adapters that date their entries coarsely
_SEARCH_SECONDS = 1.1, 4.0  # for a scan that searches: half the reading period, within these
_ADAPTER_SECONDS = 10.0  # its channels change with the country, which an access point can set
_REST_SHARE = 0.5  # of a scan's length, left to the link after it
_RECONNECT_REST = 5.0  # seconds, as between wpa_supplicant's own scans
_FIRST_CONNECTION_SECONDS = 120.0  # after which an interface is taken to serve scans alone


class Scanner:
    """Makes one scan per call."""

    def __init__(self, settings: Driver, iw: Iw) -> None:
        self._settings, self._iw = settings, iw
        self._search = ChannelSearch(settings)
        self._started = time.monotonic()
        self._adapter_read_at = self._table_read_at = -math.inf
        self._channel_seconds = 0.3  # of a connected radio, until it is measured
        self._was_connected = self._is_connected = False
        self.rest = 0.0  # seconds for which the radio should now be left alone

    def read(self) -> list[SampleOrDrop]:
        """Return each level that a scan heard, each miss that it proves, and any fault."""
        request = self._next_request()
        began = time.monotonic()
        try:
            entries = self._iw.scan(request)
        except NoReading as refusal:
            self._adapter_read_at = -math.inf
            samples = self._from_others_scans()
            self.rest = self._link_rest()
            return [*samples, refusal]
        seconds = time.monotonic() - began
        if request.channels:
            self._channel_seconds += (seconds / len(request.channels) - self._channel_seconds) / 2
        outcomes = self._heard_and_missed(request, self._take(entries), began)
        self.rest = max(_REST_SHARE * seconds, self._link_rest())
        return outcomes

    def _next_request(self) -> ScanRequest:
        now = time.monotonic()
        if now - self._adapter_read_at > _ADAPTER_SECONDS:
            self._search.adapter, self._adapter_read_at = self._iw.adapter(), now
        least, most = _SEARCH_SECONDS
        seconds = min(max(least, self._settings.reading_period / 2), most)
        return self._search.next_request(int(seconds / self._channel_seconds), now)

    def _take(self, entries: list[Entry]) -> dict[int, list[Entry]]:
        """Learn from the kernel's table, and return each transmitter's entries."""
        self._is_connected = any(entry.is_connected for entry in entries)
        self._was_connected |= self._is_connected
        found = by_transmitter(entries, self._settings)
        found = {place: own for place, own in found.items() if self._search.looks_for(place)}
        for place, own in found.items():
            # Its other bands do not count while it is heard on the channels that were given.
            at_home = [entry for entry in own if entry.frequency in self._search.given(place)]
            if any(entry.time > self._table_read_at for entry in at_home):
                found[place] = at_home
        sightings = {
            place: [Sighting(e.frequency, e.time, e.is_hidden) for e in own if e.frequency]
            for place, own in found.items()
        }
        self._search.see(sightings, (entry.frequency for entry in entries if entry.frequency))
        return found

    def _levels(self, found: dict[int, list[Entry]], began: float) -> dict[int, SampleOrDrop]:
        # The kernel repeats an entry for 30 s. Each may count only once.
        since = max(self._table_read_at, began - self._settings.max_reading_age)
        self._table_read_at = time.monotonic()
        return strongest(found, since)

    def _from_others_scans(self) -> list[Sample]:
        """Return levels alone, since nobody knows which channels those scans left out."""
        with contextlib.suppress(NoReading):
            levels = self._levels(self._take(self._iw.table()), time.monotonic())
            return [level for level in levels.values() if isinstance(level, Sample)]
        return []

    def _heard_and_missed(
        self, request: ScanRequest, found: dict[int, list[Entry]], began: float
    ) -> list[SampleOrDrop]:
        settings = self._settings
        heard = {
            place: level
            for place, level in self._levels(found, began).items()
            if isinstance(level, Sample)
            or any(e.time > began - (0 if e.is_stamped else _AGE_SLACK) for e in found[place])
        }
        midway = (began + time.monotonic()) / 2
        missed = self._search.finish(request, heard, began)
        outcomes = [*heard.values(), *(Sample(NOT_HEARD, midway, place) for place in missed)]
        for place, channels in self._search.out_of_reach().items():
            message = (
                f"{settings.interface} cannot scan {min(channels)} MHz, where "
                f"{settings.wanted[place].label:.60} is; set the country with `iw reg set`, "
                "or leave that transmitter out of listens_for"
            )
            outcomes.append(NoReading("absent", message))
        message = f"{settings.interface} does not hear {labels(settings)} on the channels scanned"
        return outcomes or [NoReading("absent", message)]

    def _link_rest(self) -> float:
        """A supplicant ignores others' scans, and cannot make its own while they run."""
        is_new = time.monotonic() - self._started < _FIRST_CONNECTION_SECONDS
        wants_link = self._was_connected or (is_new and has_supplicant(self._settings.interface))
        return _RECONNECT_REST if wants_link and not self._is_connected else 0.0
