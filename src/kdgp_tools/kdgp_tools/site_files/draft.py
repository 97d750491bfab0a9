"""Drafts a site file from a scan."""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import yaml

from kdgp_core.limits import MAX_TRANSMITTERS
from kdgp_node.rssi.wifi_text import Entry

# MHz at which another radio's band begins. A router may have one for each half of 5 GHz.
_BANDS = 3000, 5400, 5925
_LOCAL = 0x02  # the bit of an address that its owner made up
_BLOCK = 16  # addresses that a maker gives to one device, at most
_SAME_RADIO = 10.0  # dB between two networks on one channel

_HEAD = """\
# Drafted by `kdgp site`. Edit it, and run `kdgp deploy FILE --push`.
version: 1
domain_id: 7
# key_file: swarm.key     # make one with: (umask 077; openssl rand -hex 32 > swarm.key)
# bounds: [0, 0, 20, 12]  # in metres. Give them if a sensor moves, or if you will add boards.
source: wifi_scan
interface: wlan0          # on the boards

# The access points that were heard, strongest first. Delete those that are not yours. Their
# BSSIDs are grouped by a guess: split an entry that holds two routers.
transmitters:
"""
_TAIL = """
# One entry for each board, with its own address, and its position in metres from a corner.
sensors:
  - {id: 0, address: 192.0.2.10, position: [2, 2]}
  - {id: 1, address: 192.0.2.11, position: [18, 2]}
  - {id: 2, address: 192.0.2.12, position: [10, 10]}
"""


def access_points(entries: Iterable[Entry]) -> list[list[Entry]]:
    """Return the entries of each device, strongest first. A device has one for each BSSID."""
    by_address = {e.address: e for e in sorted(entries, key=lambda e: (not e.is_hidden, e.time))}
    groups: list[list[Entry]] = []
    for _, entry in sorted(by_address.items()):
        fitting = (each for each in groups if all(_could_share(entry, other) for other in each))
        if group := min(fitting, key=lambda each: _apart(entry, each[-1]), default=None):
            group.append(entry)
        else:
            groups.append([entry])
    return sorted(groups, key=lambda group: -max(map(_level, group)))


def draft_site(points: Sequence[Sequence[Entry]]) -> str:
    """Return a site file that lists these access points, with boards to be filled in."""
    lines, kept = [], points[:MAX_TRANSMITTERS]
    for name, group in zip(_names(kept), kept, strict=True):
        lines += [f"  - name: {_quoted(name)}", "    bssid:"]
        for entry in group:
            network = _readable(entry) or "hidden"
            level = f", {entry.signal:g} dBm" if entry.in_dbm else ""
            lines.append(f'      - "{entry.address}"  # {network}, {entry.frequency} MHz{level}')
        channels = sorted({entry.frequency for entry in group if entry.frequency})
        lines.append(f"    # frequency: {channels}  # optional; a robot should have it")
        lines.append("    # position: [0, 0]  # optional; it sharpens the map nearby")
    if len(points) > len(kept):
        lines.append(f"  # {len(points) - len(kept)} weaker ones are left out. Choose with --ssid.")
    return _HEAD + "\n".join(lines) + "\n" + _TAIL


def _could_share(one: Entry, other: Entry) -> bool:
    """Tell whether two BSSIDs could be networks or bands of one device."""
    first, second = _octets(one), _octets(other)
    is_made_up = (first[0] | second[0]) & _LOCAL
    if first[1:5] != second[1:5] or (first[0] != second[0] and not is_made_up):
        return False
    if _apart(one, other) >= _BLOCK:
        return False
    if bisect(_BANDS, one.frequency or 0) != bisect(_BANDS, other.frequency or 0):
        return True
    # One radio has one channel and one level, and serves each network once.
    is_twin = one.ssid == other.ssid and not one.is_hidden
    is_near = abs(_level(one) - _level(other)) <= _SAME_RADIO
    return one.frequency == other.frequency and is_near and not is_twin


def _names(points: Sequence[Sequence[Entry]]) -> Iterator[str]:
    """Name each after its network, with its address where that is not enough."""
    names = [next(filter(None, map(_readable, group)), "hidden") for group in points]
    counts = Counter(names)
    for name, group in zip(names, points, strict=True):
        yield name if counts[name] == 1 else f"{name} {group[0].address}"


def _readable(entry: Entry) -> str:
    """A network's name is any bytes. A site file refuses the mark of those that are no UTF-8."""
    name = (entry.ssid or "").replace("\N{REPLACEMENT CHARACTER}", "?")
    return "".join(filter(str.isprintable, name)).strip()


def _apart(one: Entry, other: Entry) -> int:
    return abs(_octets(one)[-1] - _octets(other)[-1])


def _octets(entry: Entry) -> bytes:
    return bytes.fromhex(entry.address.replace(":", ""))


def _level(entry: Entry) -> float:
    return entry.signal or -200.0


def _quoted(text: str) -> str:
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=math.inf).strip()
