"""Reads the `transmitters` of a site file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kdgp_core.config.params import param, reject_unknown
from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_TRANSMITTERS
from kdgp_node.rssi.transmitters import Transmitter, driver_parameters
from kdgp_tools.site_files.entries import by_name, within


@dataclass(frozen=True)
class SiteTransmitter(Transmitter):
    """The keys of one entry under `transmitters`."""

    position: tuple[float, ...] = param((), "x and y, where they are known.", -1e9, 1e9)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.position) not in (0, 2):
            raise InputError(f"position is {list(self.position)}; give [x, y], or leave it out")


def transmitter_values(entries: Any) -> dict[str, Any]:
    """Return the model's and the driver's parameters for a list, or a mapping by name."""
    if isinstance(entries, Mapping):
        entries = [_named(name, keys) for name, keys in entries.items()]
    if not isinstance(entries, list):
        raise InputError("`transmitters` is no list; give `- name: lobby` for each")
    if len(entries) > MAX_TRANSMITTERS:
        raise InputError(f"there are {len(entries)} transmitters; keep at most {MAX_TRANSMITTERS}")
    transmitters = [_transmitter(place, entry) for place, entry in enumerate(entries, start=1)]
    _require_distinct(transmitters)
    located = [each for each in transmitters if each.position]
    return {
        **driver_parameters(transmitters),
        "located": [each.name for each in located],
        "locations": [part for each in located for part in each.position],
    }


def _named(name: str, keys: Any) -> dict[str, Any]:
    if not keys:
        return {"name": name}
    return {**(keys if isinstance(keys, Mapping) else {"bssid": keys}), "name": name}


def _transmitter(place: int, entry: Any) -> SiteTransmitter:
    own = by_name(entry if isinstance(entry, Mapping) else {"name": entry})
    if "name" not in own:
        raise InputError(f"entry {place} of `transmitters` has no name; begin it with `- name: N`")
    with within(f"transmitter {own['name']!r:.40}"):
        reject_unknown(own, [SiteTransmitter])
        return SiteTransmitter.pick(own)


def _require_distinct(transmitters: Sequence[Transmitter]) -> None:
    """Refuse two that a radio would hear as one."""
    for place, one in enumerate(transmitters):
        for other in transmitters[:place]:
            shared = [
                address
                for first, second in ((one, other), (other, one))
                for address in first.bssid + first.sender
                if second.has_address(address)
            ]
            if one.ssid and one.ssid == other.ssid and not (one.bssid or other.bssid):
                shared.append(one.ssid)
            if shared and one.name != other.name:
                raise InputError(
                    f"{shared[0]!r:.40} fits both {other.name!r:.40} and {one.name!r:.40}; "
                    "give each transmitter a bssid or sender that fits it alone"
                )
