"""Chooses what each scan covers, and knows what its silence proves. It has no I/O and no clock.

A scan of all channels takes ten seconds from the readings and from the link. So each scan covers
the channels on which the transmitters are known, and a few of the others in turn.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from kdgp_node.rssi.settings import Driver

# The names that a scan asks for. Any network that is not hidden answers to the empty one.
Probes = tuple[str, ...]
PASSIVE: Probes = ()  # it stays on each channel long enough for a beacon

_MISSES = 2  # in a row, after which a transmitter is searched for
_FORGET_SECONDS = 60.0  # a channel, while its transmitter is heard on others
_REVISIT_SECONDS = 300.0  # each channel, while all transmitters are heard
_LEAST_EXTRA = 2  # channels that a search adds to a scan, however long that gets
_USUAL = (2412, 2437, 2462)
_LOWEST = 2400  # MHz. The channels below lie at fractions, which iw cannot scan.


class Adapter(NamedTuple):
    """What a radio can scan."""

    channels: frozenset[int] = frozenset()  # MHz, less those that are disabled; empty if unknown
    most_probes: int = 4


class ScanRequest(NamedTuple):
    """One scan. No channels means all."""

    channels: frozenset[int] = frozenset()
    probes: Probes = ("",)

    def covers(self, channels: Iterable[int]) -> bool:
        """Tell whether it scans each of these."""
        return not self.channels or self.channels.issuperset(channels)


class Sighting(NamedTuple):
    """One of a transmitter's entries in the kernel's table."""

    channel: int
    time: float
    is_hidden: bool


class ChannelSearch:
    """Where each transmitter was heard, and where it has been looked for since.

    Transmitters go by their place in the site's list.
    """

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._wanted = {p: each for p, each in settings.wanted.items() if each.bssid or each.ssid}
        self._probe_for = {p: "" if each.bssid else each.ssid for p, each in self._wanted.items()}
        self._probes = tuple(sorted(set(self._probe_for.values())))
        self.adapter = Adapter()
        self._seen: dict[int, dict[int, Sighting]] = {place: {} for place in self._wanted}
        self._misses: Counter[int] = Counter()
        self._tried_at: dict[tuple[Probes, int], float] = {}
        self._used_at: dict[Probes, float] = {}
        self._popular = set(_USUAL)

    def see(self, sightings: Mapping[int, Iterable[Sighting]], in_use: Iterable[int]) -> None:
        """Note the transmitters' entries, and the channels of all networks, to try those first."""
        self._popular.update(in_use)
        for place, seen in self._seen.items():
            for each in sightings.get(place, ()):
                old = seen.get(each.channel, each)
                seen[each.channel] = max(old, each)._replace(
                    is_hidden=old.is_hidden or each.is_hidden
                )
            latest = self._heard_at(place)
            for channel, each in list(seen.items()):
                if each.time < latest - _FORGET_SECONDS:
                    del seen[channel]

    def looks_for(self, place: int) -> bool:
        """Tell whether a scan can recognise a transmitter."""
        return place in self._wanted

    def given(self, place: int) -> set[int]:
        """Return the channels on which the settings expect a transmitter."""
        return set(self._wanted[place].frequency or self._settings.scan_frequencies)

    def next_request(self, room: int, now: float) -> ScanRequest:
        """Return the scan to make now. A search fills it up to `room` channels."""
        ways = {probes for place in self._wanted for probes in self._ways(place)}
        probes = min(sorted(ways, reverse=True), key=lambda way: self._used_at.get(way, -math.inf))
        usable, fixed = self.adapter.channels, frozenset(self._settings.scan_frequencies)
        if not usable or not (self._settings.find_channels or self._are_all_given):
            return ScanRequest(fixed & usable or fixed, probes)
        known = fixed.union(*map(self._known, self._wanted)) & usable
        if not self._settings.find_channels:
            return ScanRequest(known, probes)

        def turn(channel: int) -> tuple[float, bool, int]:
            return self._tried(probes, channel), channel not in self._popular, channel

        others = sorted(self._searchable - known, key=turn)
        urgent = {
            channel
            for place in self._wanted
            if probes in self._ways(place)
            for channel in self._to_try(place, probes)
        }
        if extra := [channel for channel in others if channel in urgent]:
            extra = extra[: max(_LEAST_EXTRA, room - len(known))]
        elif not known:
            extra = others[: max(_LEAST_EXTRA, room)]
        else:
            is_any_lost = any(self._misses[place] >= _MISSES for place in self._wanted)
            due = now if is_any_lost else now - _REVISIT_SECONDS
            extra = [channel for channel in others[:1] if self._tried(probes, channel) < due]
        return ScanRequest(known.union(extra), probes)

    def finish(self, request: ScanRequest, heard: Collection[int], began: float) -> list[int]:
        """Note a whole scan, and return the transmitters that it missed after a real try."""
        self._used_at[request.probes] = began
        for channel in request.channels or self.adapter.channels:
            self._tried_at[request.probes, channel] = began
        for place in self._wanted:
            if place in heard:
                self._misses[place] = 0
            elif request.probes in (PASSIVE, *self._ways(place)):  # not one for others' names
                self._misses[place] += 1
        return [p for p in self._wanted if p not in heard and self._was_tried(p, request)]

    def out_of_reach(self) -> dict[int, set[int]]:
        """Return the unheard transmitters' channels that the adapter may not scan."""
        usable = self.adapter.channels
        lost = (place for place in self._wanted if self._misses[place] and usable)
        return {place: barred for place in lost if (barred := self._known(place) - usable)}

    def _was_tried(self, place: int, request: ScanRequest) -> bool:
        known, usable = self._known(place), self.adapter.channels
        if not request.covers(known) or (usable and not known <= usable):
            return False
        if not (usable and self._settings.find_channels):
            return bool(known or not request.channels) and request.probes in self._ways(place)
        if not known and self._settings.position_source != "fixed":
            return False  # the other channels were tried somewhere else
        since, ways = self._heard_at(place), self._ways(place)
        channels = known if known and not self._seen[place] else known | self._searchable
        return all(self._tried(way, channel) > since for way in ways for channel in channels)

    def _to_try(self, place: int, probes: Probes) -> set[int]:
        """Return the channels on which a transmitter must be looked for soon."""
        if self._misses[place] >= _MISSES:
            since = self._heard_at(place)
        elif self.given(place):
            return set()
        else:  # once, since it may be on several
            since = -math.inf
        return {channel for channel in self._searchable if self._tried(probes, channel) <= since}

    def _ways(self, place: int) -> list[Probes]:
        """Return the kinds of scan that must each have missed a transmitter.

        A hidden network answers only to its name, so without that its beacon must be waited for.
        Others may send beacons too seldom for that, but answer any probe.
        """
        most = max(1, self.adapter.most_probes)
        first = self._probes.index(self._probe_for[place]) // most * most
        active = self._probes[first : first + most]
        if self._probe_for[place] or not self.adapter.channels:
            return [active]
        seen = self._seen[place].values()
        return [active, PASSIVE] if not seen or any(e.is_hidden for e in seen) else [active]

    def _known(self, place: int) -> set[int]:
        """Return a transmitter's channels. Those given for a lone one are taken to be its own."""
        is_alone = len(self._settings.wanted) == 1
        given = self.given(place) if is_alone or self._wanted[place].frequency else set()
        seen = set(self._seen[place])
        return given | seen if self._settings.find_channels else given or seen

    def _heard_at(self, place: int) -> float:
        return max((each.time for each in self._seen[place].values()), default=-math.inf)

    def _tried(self, probes: Probes, channel: int) -> float:
        return self._tried_at.get((probes, channel), -math.inf)

    @property
    def _searchable(self) -> set[int]:
        return {channel for channel in self.adapter.channels if channel >= _LOWEST}

    @property
    def _are_all_given(self) -> bool:
        return all(map(self.given, self._wanted))
