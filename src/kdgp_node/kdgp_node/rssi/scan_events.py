"""Hears from the kernel when a scan ends, over netlink.

`iw scan` starts to listen only after it has started the scan, so it hangs when a short one ends
first. It also takes the end of any other adapter's scan for that of its own. This uses libnl,
which is there wherever iw is.
"""

import contextlib
import ctypes
import functools
import select
import socket
from collections.abc import Iterator
from ctypes import c_void_p

# From linux/nl80211.h
STARTED, FINISHED, ABORTED = 33, 34, 35
_ATTR_IFINDEX = 3
_NETLINK_HEADER, _GENERIC_HEADER = 16, 4  # bytes. The command is the first of the latter.


class ScanEvents:
    """The latest event of one interface's scans."""

    def __init__(self, source: socket.socket, index: int) -> None:
        self._source, self._index = source, index
        self._latest: int | None = None

    def latest(self, timeout: float = 0.0) -> int | None:
        """Wait that long for news, and return STARTED, FINISHED, ABORTED, or None before any."""
        while select.select([self._source], [], [], timeout)[0]:
            message, timeout = self._source.recv(65536), 0.0
            command = message[_NETLINK_HEADER]
            if command in (STARTED, FINISHED, ABORTED) and _interface_of(message) == self._index:
                self._latest = command
        return self._latest


@contextlib.contextmanager
def scan_events(interface: str) -> Iterator[ScanEvents | None]:
    """Listen to the scans of an interface. Yield None where this host cannot."""
    with contextlib.ExitStack() as stack:
        try:
            index = socket.if_nametoindex(interface)
            events = ScanEvents(stack.enter_context(_join_scan_group()), index)
        except OSError:
            events = None
        yield events


def _join_scan_group() -> socket.socket:
    libnl = _libnl()
    handle = c_void_p(libnl.nl_socket_alloc())
    try:
        if not handle or libnl.genl_connect(handle) < 0:
            raise OSError("no generic netlink")
        group = libnl.genl_ctrl_resolve_grp(handle, b"nl80211", b"scan")
        if group < 0 or libnl.nl_socket_add_membership(handle, group) < 0:
            raise OSError("no nl80211")
        return socket.socket(fileno=socket.dup(libnl.nl_socket_get_fd(handle)))
    finally:
        libnl.nl_socket_free(handle)


def _interface_of(message: bytes) -> int | None:
    libnl = _libnl()
    found = libnl.nlmsg_find_attr(message, _GENERIC_HEADER, _ATTR_IFINDEX)
    return libnl.nla_get_u32(c_void_p(found)) if found else None


@functools.cache
def _libnl() -> ctypes.CDLL:
    libnl = ctypes.CDLL("libnl-genl-3.so.200")  # the names of libnl-3 resolve through it
    libnl.nl_socket_alloc.restype = libnl.nlmsg_find_attr.restype = c_void_p
    libnl.nl_socket_free.restype = None
    return libnl
