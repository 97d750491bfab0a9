"""How a radio recognises each transmitter."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError

_LONGEST_SSID = 32  # bytes
_OCTET = "[0-9a-f?]{2}"
_WILD_OCTET = rf"(?:{_OCTET}|[0-9a-f]?\*|\*[0-9a-f])"
_BSSID = re.compile(rf"{_OCTET}(:{_OCTET}){{5}}|(?=.*\*){_WILD_OCTET}(:{_WILD_OCTET}){{0,5}}")


def plain_id(text: str) -> str:
    """Spell an address or a sender's id one way, whatever its case, dashes and leading zeros."""
    text = text.strip().lower()
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    return address if _BSSID.fullmatch(address := text.replace("-", ":")) else text


@dataclass(frozen=True)
class Transmitter(Params):
    """One transmitter, as a site file lists it."""

    name: str = param("", "What the maps call it.")
    bssid: tuple[str, ...] = param(
        (), "Its MAC addresses. ? stands for any one digit, and * for any run of them."
    )
    ssid: str = param("", "Its network's name, which counts where it has no bssid.")
    sender: tuple[str, ...] = param((), "The ids by which a serial receiver names it.")
    frequency: tuple[int, ...] = param((), "Its Wi-Fi channels, in MHz.", 700, 80000)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bssid", tuple(map(plain_id, self.bssid)))
        object.__setattr__(self, "sender", tuple(map(plain_id, self.sender)))
        if not self.bssid and (len(self.ssid.encode()) > _LONGEST_SSID or "\0" in self.ssid):
            raise InputError(f"ssid is {self.ssid!r:.60}; a network's name has at most 32 bytes")
        for address in self.bssid:
            if not _BSSID.fullmatch(address):
                raise InputError(
                    f"bssid is {address!r:.60}; write it like a0:b1:c2:d3:e4:f5 or a0:b1:c2:d3:e4:*"
                )

    @property
    def label(self) -> str:
        """What to call it in a message."""
        return self.name or " or ".join(self.bssid) or self.ssid or " or ".join(self.sender)

    def has_address(self, address: str) -> bool:
        """Tell whether one of its BSSIDs or sender's ids fits, given in `plain_id`'s spelling."""
        return any(fnmatchcase(address, each) for each in self.bssid + self.sender)


def driver_parameters(transmitters: Sequence[Transmitter]) -> dict[str, list[str]]:
    """Return the driver's parameters for these transmitters. ROS has no lists of records."""
    lists = {
        "transmitter_bssids": [" ".join(each.bssid) for each in transmitters],
        "transmitter_ssids": [each.ssid for each in transmitters],
        "transmitter_senders": [" ".join(each.sender) for each in transmitters],
        "transmitter_frequencies": [" ".join(map(str, each.frequency)) for each in transmitters],
    }
    names = [each.name for each in transmitters]
    return {"transmitters": names} | {key: items for key, items in lists.items() if any(items)}
