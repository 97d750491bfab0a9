"""Turns the entries that iw lists into each transmitter's level."""

from collections.abc import Mapping, Sequence

from kdgp_node.rssi.sample import NoReading, Sample, SampleOrDrop
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi_text import Entry


def by_transmitter(entries: Sequence[Entry], settings: Driver) -> dict[int, list[Entry]]:
    """Return the entries of each transmitter that has any."""
    found = {}
    for place, each in settings.wanted.items():
        if each.bssid:
            own = [e for e in entries if any(map(each.has_address, (e.address, *e.links)))]
        elif each.ssid and settings.source != "wifi_station":  # stations have no names
            # The kernel lists a hidden network's beacons apart from its answers to probes.
            named = {entry.address for entry in entries if entry.ssid == each.ssid}
            own = [
                e for e in entries if e.ssid == each.ssid or (e.is_hidden and e.address in named)
            ]
        else:
            own = list(entries) if len(settings.wanted) == 1 else []
        if own:
            found[place] = own
    return found


def strongest(found: Mapping[int, Sequence[Entry]], since: float) -> dict[int, SampleOrDrop]:
    """Return each transmitter's strongest level of those heard after `since`."""
    return {place: _strongest(entries, place, since) for place, entries in found.items()}


def labels(settings: Driver) -> str:
    """Name what the radio listens for, in a message."""
    return f"{', '.join(each.label for each in settings.wanted.values()):.80}" or "a station"


def _strongest(entries: Sequence[Entry], place: int, since: float) -> SampleOrDrop:
    fresh = [entry for entry in entries if entry.time > since]
    if not fresh:
        age = min(entry.age for entry in entries)
        return NoReading("stale", f"{entries[0].address} was last heard {age:.1f} s ago")
    if samples := [Sample(e.signal, e.time, place) for e in fresh if e.signal and e.in_dbm]:
        return max(samples)
    if fresh[0].signal:
        return NoReading("not_dbm", f"the adapter reports {fresh[0].signal:g}/100, not dBm")
    return NoReading("absent", f"the adapter gives no signal level for {fresh[0].address}")
