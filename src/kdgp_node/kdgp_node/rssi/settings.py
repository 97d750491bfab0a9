"""Parameters of the RSSI driver."""

import re
from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError

_MAC_ADDRESS = re.compile(r"[0-9a-f]{2}(:[0-9a-f]{2}){5}")
_INTERFACE = re.compile(r"[^\s/:]{1,15}")  # the kernel's own rule
_TOPIC = re.compile(r"(/|~/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_FIELD = re.compile(r"[A-Za-z]\w*(\.[A-Za-z]\w*|\[\d+\])*", re.ASCII)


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

    interface: str = param("wlan0", "The Wi-Fi interface.")
    bssid: str = param("", "The MAC address of the transmitter to map.")
    ssid: str = param("", "The name of the network to map.")
    scan_frequencies: tuple[int, ...] = param(
        (), "Channels to scan, in MHz. Empty scans them all, which takes seconds.", 700, 80000
    )
    iw_program: str = param("iw", "The iw program, by name or path.")
    iw_timeout: float = param(15.0, "Seconds after which a call to iw is given up.", 0.05, 600.0)
    wireless_file: str = param("/proc/net/wireless", "The table that wifi_proc reads.")

    serial_port: str = param("/dev/ttyUSB0", "The serial device.")
    baud_rate: int = param(115200, "The serial line's speed.", 50, 20_000_000)
    line_pattern: str = param(
        "",
        "A regular expression whose one group is the reading. "
        "Empty takes a lone number, or the number after RSSI.",
    )

    value_topic: str = param("rssi", "The topic to read, of any message type.")
    value_field: str = param("data", "The number in its messages, such as links[0].rssi.")

    position_source: str = param(
        "fixed",
        "Where the position comes from: the parameter, PoseStamped, Odometry or NavSatFix.",
        choices=("fixed", "pose", "odometry", "gps"),
    )
    position: tuple[float, ...] = param((), "x and y of a fixed sensor.", -1e9, 1e9)
    position_topic: str = param("", "The topic with positions. Empty means pose, odom or fix.")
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
        self._check_position()
        self._check_names()

    def _check_source(self) -> None:
        if len(self.valid_range) != 2 or self.valid_range[0] >= self.valid_range[1]:
            raise InputError(f"valid_range is {list(self.valid_range)}; give [lowest, highest]")
        if self.source == "wifi_scan" and not (self.bssid or self.ssid):
            raise InputError("wifi_scan has no transmitter to look for; set bssid or ssid")
        try:
            groups = re.compile(self.line_pattern or "()").groups
        except re.error as error:
            raise InputError(f"line_pattern has an error, {error}; correct it") from None
        if groups != 1:
            raise InputError(f"line_pattern has {groups} groups; put just the reading in ( )")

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
            ("bssid", _MAC_ADDRESS, "a0:b1:c2:d3:e4:f5"),
            ("interface", _INTERFACE, "wlan0"),
            ("value_topic", _TOPIC, "/radio/rssi"),
            ("position_topic", _TOPIC, "/robot/odom"),
            ("value_field", _FIELD, "links[0].rssi"),
        ):
            text = getattr(self, name)
            if text != getattr(Driver, name) and not form.fullmatch(text):
                raise InputError(f"{name} is {text!r:.60}; write it like {example}")
