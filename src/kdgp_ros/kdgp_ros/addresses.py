"""Notices a network that came too late for the middleware, and starts the process afresh.

Fast DDS lists the running interfaces once in the life of a process. From then on it tells its
peers to answer at those addresses, and it joins multicast groups on those interfaces only.
"""

import contextlib
import ipaddress
import math
import os
import socket
import sys
import time
from collections.abc import Mapping
from typing import NoReturn

_LOOK_SECONDS = 1.0


class AddressWatch:
    """Watches the addresses from which this host reaches its static peers.

    Make it before the middleware is loaded. Other addresses, such as a VPN's, may come and go.
    """

    def __init__(self) -> None:
        self._environment = dict(os.environ)
        self._peers = _remote_peers(self._environment)
        self._at_start = _running_addresses() if self._peers else set()
        self._looked_at = -math.inf

    def new_address(self) -> str:
        """Return an address that leads to a peer and that the middleware lacks; else nothing."""
        if not self._peers or time.monotonic() - self._looked_at < _LOOK_SECONDS:
            return ""
        self._looked_at = time.monotonic()
        new = {address for address, _ in _running_addresses() - self._at_start}
        return min(new.intersection(map(_source_for, self._peers)), default="") if new else ""

    def restart(self) -> NoReturn:
        """Replace the process with a new run of itself. Its supervisor sees no exit."""
        sys.stdout.flush()
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # the new run needs the same ports
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], self._environment)


def _remote_peers(environment: Mapping[str, str]) -> list[str]:
    peers = []
    for peer in environment.get("ROS_STATIC_PEERS", "").split(";"):
        with contextlib.suppress(ValueError):  # looking up a name could block
            if not ipaddress.IPv4Address(peer).is_loopback:
                peers.append(peer)
    return peers


def _running_addresses() -> set[tuple[str, int]]:
    """Return each address with its interface's index, which is new when an adapter is replugged."""
    import psutil

    try:
        states, indices = psutil.net_if_stats(), {name: n for n, name in socket.if_nameindex()}
        addresses = psutil.net_if_addrs()
    except OSError:  # an interface went away meanwhile
        return set()
    return {
        (entry.address, indices.get(name, 0))
        for name, entries in addresses.items()
        for entry in entries
        if entry.family == socket.AF_INET and name in states and states[name].isup
    }


def _source_for(peer: str) -> str:
    """Ask the routing table. Connecting a UDP socket sends nothing."""
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((peer, 1))
        return str(probe.getsockname()[0])
    return ""
