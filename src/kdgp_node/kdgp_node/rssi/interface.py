"""What Linux says of a Wi-Fi interface in /sys."""

import contextlib
from pathlib import Path

_INTERFACES = Path("/sys/class/net")


def wifi_interfaces() -> list[str]:
    """Return the names of this host's Wi-Fi interfaces."""
    return sorted(path.parent.name for path in _INTERFACES.glob("*/phy80211"))


def rfkill_block(interface: str) -> str:
    """Say that rfkill has switched the radio off, and how to undo that. Empty if it has not."""
    for switch in (_INTERFACES / interface / "phy80211").glob("rfkill*"):
        if _is_set(switch / "hard"):
            return f"{interface} is blocked by rfkill; turn its hardware switch on"
        if _is_set(switch / "soft"):
            return f"{interface} is blocked by rfkill; run `rfkill unblock wifi`"
    return ""


def has_supplicant(interface: str) -> bool:
    """Tell whether a program such as wpa_supplicant is there to connect the interface."""
    return _is_set(_INTERFACES / interface / "link_mode")  # each sets it to "dormant"


def _is_set(path: Path) -> bool:
    with contextlib.suppress(OSError):
        return path.read_text().strip() == "1"
    return False
