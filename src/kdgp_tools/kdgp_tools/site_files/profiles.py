"""Fast DDS profiles under which a site's processes find each other with little traffic.

Static peers alone make each process call 32 ports of every peer, and each closed port answers.
Here the estimator and the driver listen on one known port each, however many nodes their host
runs. An estimator calls its neighbours' estimators, a driver calls nobody beyond its host, and
the operator calls them all.
"""

import os
from collections.abc import Iterable
from string import Template

from kdgp_tools.processes.resources import share_dir
from kdgp_tools.site_files.description import Site, SiteSensor

# An estimator answers a newcomer once. If that is lost, it is found at its next announcement.
ANNOUNCEMENT_SECONDS = 10
LEASE_ANNOUNCEMENTS = 6  # for so many, DDS still lists a node that was killed
MULTICAST_GROUP = "239.255.107.100"

# RTPS gives each domain 250 ports. Of those it uses 0, 1, and two for each process from 10 on.
_FIRST_PORT, _DOMAIN_PORTS, _FIRST_PROCESS = 7400, 250, 10
_ESTIMATOR, _DRIVER, _MULTICAST = 2, 3, 9
_LAST_PORT = 65535
_LOOPBACK = "127.0.0.1"

_SHARED_MEMORY = "<transport_id>shm</transport_id>"
_MULTICAST_READER = """
  <data_reader profile_name="/sensor_{sensor}/h_r">
    <multicastLocatorList>{locator}</multicastLocatorList>
  </data_reader>"""


def board_profiles(site: Site, sensor: SiteSensor) -> dict[str, str]:
    """Return one board's profiles by file name. A site on one computer needs none."""
    if site.is_local:
        return {}
    estimator, driver = _own_port(site, _ESTIMATOR), _own_port(site, _DRIVER)
    peers = [(site.sensors[neighbour].address, estimator) for neighbour in sensor.neighbours]
    group = _locators([(MULTICAST_GROUP, _own_port(site, _MULTICAST))]).strip()
    readers = "".join(
        _MULTICAST_READER.format(sensor=neighbour, locator=group)
        for neighbour in (sensor.neighbours if site.deployment.multicast else ())
    )
    return {
        "estimator.xml": _profile(
            site, peers, estimator, period=ANNOUNCEMENT_SECONDS, readers=readers
        ),
        "rssi_driver.xml": _profile(site, [], driver, period=3),
    }


def explorer_profile(site: Site) -> dict[str, str]:
    """Return the profile of a process that talks to its own host alone, as `board_profiles` do."""
    return {} if site.is_local else {"explorer.xml": _profile(site, [], None, period=3)}


def operator_profile(site: Site) -> str:
    """Return the profile that reaches every board, also one that runs without profiles."""
    first = _first_process_port(site)
    ports = [_own_port(site, _ESTIMATOR), _own_port(site, _DRIVER), first, first + 2]
    addresses = dict.fromkeys(sensor.address for sensor in site.sensors.values())
    peers = [(address, port) for address in addresses for port in ports]
    return _profile(site, peers, None, period=5, transports=_SHARED_MEMORY)


def _profile(
    site: Site,
    peers: Iterable[tuple[str, int]],
    port: int | None,
    period: int,
    readers: str = "",
    transports: str = "",
) -> str:
    # Port 0 is the usual one. Giving it as loopback's keeps it open, but peers leave it alone.
    listening = [("0.0.0.0", port), (_LOOPBACK, 0)] if port else [("0.0.0.0", 0)]
    room = min(_DOMAIN_PORTS - _FIRST_PROCESS, _LAST_PORT - _first_process_port(site))
    template = Template((share_dir() / "deploy" / "fastdds.xml.in").read_text(encoding="utf-8"))
    return template.substitute(
        local_processes=room // 2,
        transports=transports,
        listening=_locators(listening),
        # Peers come last, since Fast DDS drops the answers that come before it has called all.
        peers=_locators([(_LOOPBACK, 0), *peers]),
        period=period,
        lease=LEASE_ANNOUNCEMENTS * period,
        readers=readers,
    )


def _own_port(site: Site, offset: int) -> int:
    return _FIRST_PORT + _DOMAIN_PORTS * site.deployment.domain_id + offset


def _first_process_port(site: Site) -> int:
    domain, in_shell = site.deployment.domain_id, os.environ.get("ROS_DOMAIN_ID", "")
    if domain < 0:
        domain = int(in_shell) if in_shell.isdecimal() else 0
    return _FIRST_PORT + _DOMAIN_PORTS * domain + _FIRST_PROCESS


def _locators(pairs: Iterable[tuple[str, int]]) -> str:
    return "".join(
        f"\n          <locator><udpv4><address>{address}</address>"
        f"{f'<port>{port}</port>' if port else ''}</udpv4></locator>"
        for address, port in pairs
    )
