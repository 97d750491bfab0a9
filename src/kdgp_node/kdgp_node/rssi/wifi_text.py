"""Reads what `iw` and /proc/net/wireless print."""

import math
import re
import time
from typing import NamedTuple

from kdgp_node.rssi.sample import NoReading
from kdgp_node.rssi.search import Adapter

# An entry starts in the first column. Names are escaped and indented, so none can pass for one.
_ENTRY = re.compile(r"^(?:BSS|Station|Connected to) ([0-9a-f:]{17})", re.MULTILINE)
_SSID = re.compile(r"^\tSSID: (.*)$", re.MULTILINE)
# -52 dBm, -52.00 dBm, -52 [-55, -54] dBm or 60/100
_SIGNAL = re.compile(r"^\tsignal:\s+(-?\d+)(?:\.-?(\d+))?(/100| (?:\[.*\] )?dBm)", re.MULTILINE)
_AGE = re.compile(r"^\t(?:last seen|inactive time):\s+(\d+) ms", re.MULTILINE)
_BOOT_TIME = re.compile(r"^\tlast seen: ([\d.]+)s \[boottime\]", re.MULTILINE)
_IN_USE = re.compile(r"[^\n]* -- (associated|joined)")
# A Wi-Fi 7 connection goes by the access point's MLD address, and lists each link's BSSID.
_LINK = re.compile(r"^\tLink -?\d+ BSSID ([0-9a-f:]{17})", re.MULTILINE)
_FREQUENCY = re.compile(r"^\tfreq: (\d+)", re.MULTILINE)
_CHANNEL = re.compile(r"^\t+\* (\d+)(?:\.\d+)? MHz \[\d+\](?! \(disabled)", re.MULTILINE)
_MOST_PROBES = re.compile(r"^\tmax # scan SSIDs: (\d+)", re.MULTILINE)
_SAME_CLOCK = 60.0  # seconds. The age in ms can be wrong by a scan, but by no more.


class Entry(NamedTuple):
    """One entry of `iw link`, `iw scan` or `iw station dump`."""

    address: str
    links: tuple[str, ...]
    ssid: str | None
    frequency: int | None  # MHz
    signal: float | None
    in_dbm: bool
    age: float  # seconds since it was last heard
    time: float  # that moment, by `time.monotonic`
    is_stamped: bool  # by the boot time, which is exact
    is_connected: bool

    @property
    def is_hidden(self) -> bool:
        """Whether it is a beacon that leaves its network's name out, or sends zeros for it."""
        return not (self.ssid or "").strip("\0")


def parse_iw(text: str) -> list[Entry]:
    """Return the entries that `iw` lists."""
    _, *parts = _ENTRY.split(text)
    return [_entry(*entry) for entry in zip(parts[::2], parts[1::2], strict=True)]


def parse_adapter(text: str) -> Adapter:
    """Return what an adapter can scan, from `iw phy X info`."""
    channels, most = frozenset(map(int, _CHANNEL.findall(text))), _MOST_PROBES.search(text)
    return Adapter(channels, int(most[1])) if most else Adapter(channels)


def _entry(address: str, details: str) -> Entry:
    ssid, frequency, signal, ago, stamp = (
        pattern.search(details) for pattern in (_SSID, _FREQUENCY, _SIGNAL, _AGE, _BOOT_TIME)
    )
    age = int(ago[1]) / 1000 if ago else 0.0
    exact = time.clock_gettime(time.CLOCK_BOOTTIME) - float(stamp[1]) if stamp else math.inf
    # Another host's iw has another boot time, and so has a host outside this container.
    if is_stamped := exact >= 0 and abs(exact - age) < _SAME_CLOCK:
        age = exact
    return Entry(
        address,
        links=tuple(_LINK.findall(details)),
        ssid=_unescape(ssid[1]) if ssid else None,
        frequency=int(frequency[1]) if frequency else None,
        signal=float(f"{signal[1]}.{signal[2] or 0}") if signal else None,
        in_dbm=bool(signal and signal[3].endswith("dBm")),
        age=age,
        time=time.monotonic() - age,
        is_stamped=is_stamped,
        is_connected=bool(_IN_USE.match(details)),
    )


def _unescape(ssid: str) -> str:
    r"""Undo iw's \xNN, which stands for backslashes, outer spaces and all that is not ASCII."""
    raw = re.sub(rb"\\x([0-9a-f]{2})", lambda code: bytes([int(code[1], 16)]), ssid.encode())
    return raw.decode(errors="replace")


def parse_wireless_table(text: str, interface: str) -> float:
    """Return the interface's signal level in dBm, from the text of /proc/net/wireless."""
    # name: status, link quality, level. A dot marks a value that is new since the last read.
    row = rf"^\s*{re.escape(interface)}: +[0-9a-f]+ +\d+\.? +(-?\d+)(\.?)"
    found = re.search(row, text, re.MULTILINE)
    if not found:
        raise NoReading("device", f"{interface} is not in the wireless table; check `interface`")
    level = int(found[1])
    if level in (0, -256):
        raise NoReading("absent", f"{interface} has no signal level; is it connected?")
    if level > 0:
        raise NoReading("not_dbm", f"{interface} reports {level}, not dBm; try source wifi_link")
    if not found[2]:
        raise NoReading("stale", f"the signal level of {interface} has not been updated")
    return float(level)
