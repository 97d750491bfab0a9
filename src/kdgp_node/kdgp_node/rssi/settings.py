"""Parameters of the RSSI driver."""

import json
import re
import zlib
from dataclasses import dataclass
from functools import cached_property

from kdgp_core.config.params import Params, param, specs
from kdgp_core.errors import InputError
from kdgp_core.limits import check_swarm_transmitters
from kdgp_node.rssi.transmitters import Transmitter

_INTERFACE = re.compile(r"[^\s/:]{1,15}")  # the kernel's own rule
_TOPIC = re.compile(r"(/|~/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_FIELD = re.compile(r"[A-Za-z]\w*(\.[A-Za-z]\w*|\[\d+\])*", re.ASCII)
_RECOGNISED_BY = {
    "wifi_link": ("bssid", "ssid"),
    "wifi_scan": ("bssid", "ssid"),
    "wifi_station": ("bssid",),
    "serial": ("sender", "bssid"),
}


@dataclass(frozen=True)
class Driver(Params):
    """Where a sensor's readings and its position come from."""

    source: str = param(
        "wifi_link",
        "What to read.",
        choices=("wifi_link", "wifi_scan", "wifi_station", "wifi_proc", "serial", "topic"),
    )
    reading_period: float = param(1.0, "Seconds between published readings.", 0.01, 3600.0)
    max_reading_age: float = param(5.0, "A reading older than this many seconds is stale.", 0.05)
    valid_range: tuple[float, ...] = param(
        (-150.0, -1.0), "The lowest and the highest reading to accept. The default suits dBm."
    )

    transmitters: tuple[str, ...] = param((), "The transmitters' names, as the estimator has them.")
    transmitter_bssids: tuple[str, ...] = param(
        (), "For each of them, its MAC addresses with spaces between. ? and * are wildcards."
    )
    transmitter_ssids: tuple[str, ...] = param((), "For each, its network's name.")
    transmitter_senders: tuple[str, ...] = param((), "For each, its ids on a serial line.")
    transmitter_frequencies: tuple[str, ...] = param((), "For each, its Wi-Fi channels in MHz.")
    listens_for: tuple[str, ...] = param(
        (), "Names of the transmitters that this radio can hear. Empty is all."
    )
    bssid: str = param("", "The MAC address of a site's only transmitter.")
    ssid: str = param("", "The network name of a site's only transmitter.")
    sender: str = param("", "The id of a site's only transmitter on a serial line.")
    report_silence: bool = param(True, "Say so when the radio works and hears nothing.")
    silence_after: float = param(
        0.0, "Seconds unheard that make a silence. 0 follows each sender's period.", 0.0
    )

    interface: str = param("wlan0", "The Wi-Fi interface.")
    scan_frequencies: tuple[int, ...] = param(
        (), "Channels that every scan covers, in MHz. Empty leaves them to the driver.", 700, 80000
    )
    find_channels: bool = param(
        True,
        "Search the other channels for the transmitters, a few in each scan. "
        "False scans those given, or else all at once.",
    )
    iw_program: str = param("iw", "The iw program, by name or path.")
    iw_timeout: float = param(15.0, "Seconds after which a call to iw is given up.", 0.05, 600.0)
    wireless_file: str = param("/proc/net/wireless", "The table that wifi_proc reads.")

    serial_port: str = param("/dev/ttyUSB0", "The serial device.")
    baud_rate: int = param(115200, "The serial line's speed.", 50, 20_000_000)
    line_pattern: str = param(
        "",
        "A regular expression whose one group is the reading, beside an optional (?P<sender>…). "
        "Empty takes the usual forms.",
    )
    idle_pattern: str = param(
        "",
        "A regular expression for the line by which the receiver says that it heard nothing. "
        "Empty takes RX timeout and its like.",
    )

    value_topic: str = param("rssi", "The topic to read, of any message type.")
    value_field: str = param("data", "The number in its messages, such as links[0].rssi.")

    position_source: str = param(
        "fixed",
        "Where the position comes from: the parameter, a stamped pose, Odometry, NavSatFix or TF.",
        choices=("fixed", "pose", "odometry", "gps", "tf"),
    )
    position: tuple[float, ...] = param((), "x and y of a fixed sensor.", -1e9, 1e9)
    position_topic: str = param(
        "", "The topic with positions. Empty means pose, odom, fix or the nearest tf."
    )
    base_frame: str = param("base_link", "The antenna's frame, for positions from TF.")
    origin: tuple[float, ...] = param(
        (), "Latitude and longitude of the site's (0, 0), the same on all sensors.", -180.0, 180.0
    )
    max_position_age: float = param(
        1.0, "A reading needs a position from within this many seconds of it.", 0.01
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bssid", self.bssid.strip().lower().replace("-", ":"))
        self._check_source()
        self._check_transmitters()
        self._check_position()
        self._check_names()

    @property
    def names(self) -> tuple[str, ...]:
        """One name for each level of a reading."""
        return self.transmitters or ("",)

    @property
    def checksum(self) -> str:
        """Tells two drivers' settings apart. A parameter that a release adds does not change it."""
        values = {spec.name: (getattr(self, spec.name), spec.default) for spec in specs(Driver)}
        given = {name: value for name, (value, default) in values.items() if value != default}
        return f"{zlib.crc32(json.dumps(given, sort_keys=True).encode()):08x}"

    @cached_property
    def wanted(self) -> dict[int, Transmitter]:
        """The transmitters that this radio listens for, by their place in `names`."""
        alone = len(self.names) == 1
        keys = {
            "bssid": self._each("transmitter_bssids", self.bssid if alone else ""),
            "ssid": self._each("transmitter_ssids", self.ssid if alone else ""),
            "sender": self._each("transmitter_senders", self.sender if alone else ""),
            "frequency": self._each("transmitter_frequencies", ""),
        }
        return {
            place: Transmitter.pick({"name": name} | {key: keys[key][place] for key in keys})
            for place, name in enumerate(self.names)
            if name in self.listens_for or not self.listens_for
        }

    def _each(self, parameter: str, override: str) -> tuple[str, ...]:
        items: tuple[str, ...] = getattr(self, parameter) or ("",) * len(self.names)
        if len(items) != len(self.names):
            raise InputError(
                f"{parameter} has {len(items)} entries for {len(self.names)} transmitter(s); "
                'give one for each, or ""'
            )
        return (override,) if override else items

    def _check_source(self) -> None:
        if len(self.valid_range) != 2 or self.valid_range[0] >= self.valid_range[1]:
            raise InputError(f"valid_range is {list(self.valid_range)}; give [lowest, highest]")
        for name in "idle_pattern", "line_pattern":
            try:
                pattern = re.compile(getattr(self, name) or "()")
            except re.error as error:
                raise InputError(f"{name} has an error, {error}; correct it") from None
        if (groups := pattern.groups - ("sender" in pattern.groupindex)) != 1:
            raise InputError(f"line_pattern has {groups} groups; put just the reading in ( )")

    def _check_transmitters(self) -> None:
        check_swarm_transmitters(len(self.transmitters))
        if twice := [name for name in self.transmitters if self.transmitters.count(name) > 1]:
            raise InputError(f"transmitter {twice[0]!r:.60} is listed twice; rename one")
        if unknown := [name for name in self.listens_for if name not in self.transmitters]:
            raise InputError(f"listens_for names {unknown[0]!r:.60}; add it to transmitters")
        if len(self.names) > 1 and (self.bssid or self.ssid or self.sender):
            raise InputError(
                "bssid, ssid and sender suit a site with one transmitter; "
                "give them with each transmitter, and choose with listens_for"
            )
        keys = _RECOGNISED_BY.get(self.source, ())
        if any(getattr(each, key) for each in self.wanted.values() for key in keys):
            return
        if self.source == "wifi_scan":
            raise InputError("wifi_scan has no transmitter to look for; set bssid or ssid")
        if len(self.wanted) > 1:
            other_fix = f", or give each a {keys[0]}" if keys else ""
            raise InputError(
                f"{self.source} cannot tell the transmitters apart; "
                f"name the one that it hears in listens_for{other_fix}"
            )

    def _check_position(self) -> None:
        if self.position_source == "fixed" and len(self.position) != 2:
            raise InputError(
                f"position is {list(self.position)}; give [x, y], or set position_source"
            )
        if self.position_source == "gps" and (len(self.origin) != 2 or abs(self.origin[0]) > 90):
            raise InputError(
                f"origin is {list(self.origin)}; give [latitude, longitude] of the site's (0, 0)"
            )

    def _check_names(self) -> None:
        for name, form, example in (
            ("interface", _INTERFACE, "wlan0"),
            ("value_topic", _TOPIC, "/radio/rssi"),
            ("position_topic", _TOPIC, "/robot/odom"),
            ("value_field", _FIELD, "links[0].rssi"),
        ):
            text = getattr(self, name)
            if text != getattr(Driver, name) and not form.fullmatch(text):
                raise InputError(f"{name} is {text!r:.60}; write it like {example}")
