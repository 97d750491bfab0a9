"""What a site file describes."""

import ipaddress
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from kdgp_core.config.params import Params, param
from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.model import Model
from kdgp_core.protocol.wire.signing import read_key
from kdgp_core.settings import Display, Protocol, Storage
from kdgp_node.rssi.settings import Driver

SITE_VERSION = 1


@dataclass(frozen=True)
class Deployment(Params):
    """The keys of a site file that no node takes."""

    version: int = param(SITE_VERSION, "The version of the site file's format.")
    model_file: str = param("", "A parameter file from `kdgp fit`, relative to the site file.")
    key_file: str = param("", "The swarm's shared key, relative to the site file. Empty is none.")
    checkpoint_period: float = param(
        Storage.checkpoint_period, "Seconds between a board's checkpoints. 0 chooses them.", 0.0
    )
    domain_id: int = param(-1, "The swarm's ROS_DOMAIN_ID. -1 leaves it as it is.", -1, 232)
    multicast: bool = param(
        False, "Send each message once to all neighbours. The network must carry multicast."
    )
    setup_file: str = param(
        "/opt/kdgp/install/setup.bash",
        "The script that puts ROS 2 and kdgp on a board's path. For --push, which brings kdgp "
        "itself, the default stands for the ROS 2 in /opt/ros.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"/[^\x00-\x1f\x7f]+", self.setup_file):
            raise InputError(f"setup_file is {self.setup_file!r:.60}; give a full path on one line")


@dataclass(frozen=True)
class Board(Params):
    """The keys of one entry under `sensors`, beside its driver parameters."""

    id: int = param(0, "The sensor's id.", 0, MAX_SENSORS - 1)
    address: str = param("", "The board's IPv4 address.")
    neighbours: tuple[int, ...] = param((), "Ids of the sensors that it is linked with.")

    def __post_init__(self) -> None:
        super().__post_init__()
        # Fast DDS fails to start when a peer's name does not resolve, as when that board is off.
        try:
            address = ipaddress.IPv4Address(self.address)
        except ValueError:
            address = ipaddress.IPv4Address(0)
        if address.is_unspecified or address.is_multicast or address.is_reserved:
            raise InputError(f"address is {self.address!r:.60}; give the board's own IPv4 address")


@dataclass(frozen=True)
class SiteSensor:
    """One board, with its links worked out."""

    id: int
    address: str
    neighbours: tuple[int, ...]
    driver: Driver

    @property
    def position(self) -> tuple[float, ...]:
        """x and y; empty for a sensor that moves."""
        return self.driver.position if self.driver.position_source == "fixed" else ()


@dataclass(frozen=True)
class Site:
    """A checked site file."""

    path: Path
    deployment: Deployment
    model: Model
    protocol: Protocol
    display: Display
    sensors: Mapping[int, SiteSensor]
    overridden: tuple[str, ...]  # the fitted values that the site file replaces

    @property
    def is_local(self) -> bool:
        """Whether all its sensors are on this computer."""
        return all(ipaddress.ip_address(one.address).is_loopback for one in self.sensors.values())

    def sensor(self, given: int | str) -> SiteSensor:
        """Return the sensor with this id, as a number or as typed."""
        text = str(given).strip()
        if not text.isdecimal() or int(text) not in self.sensors:
            ids = ", ".join(map(str, self.sensors))
            raise InputError(f"{self.path} has no sensor {given!r:.20}; choose one of {ids:.80}")
        return self.sensors[int(text)]

    def key_path(self) -> Path | None:
        """Return the shared key's file, if the site has one. Only sensors need it."""
        if not self.deployment.key_file:
            return None
        return (self.path.parent / user_path(self.deployment.key_file)).absolute()

    def key(self) -> bytes | None:
        """Return the shared key, if the site has one."""
        path = self.key_path()
        return read_key(str(path)) if path else None

    def environment(self, peers: Iterable[int]) -> dict[str, str]:
        """Return the variables with which any DDS finds these sensors, by calling many ports."""
        addresses = dict.fromkeys(self.sensors[peer].address for peer in peers)
        domain = self.deployment.domain_id
        return {
            **({"ROS_DOMAIN_ID": str(domain)} if domain >= 0 else {}),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_STATIC_PEERS": ";".join(addresses),
        }
