"""Scan for access points, and draft a site file."""

import argparse
import sys
from typing import TYPE_CHECKING

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError

if TYPE_CHECKING:
    from kdgp_node.rssi.wifi_text import Entry

_SCAN_TIMEOUT = 90.0  # seconds; three bands have over a hundred channels


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument(
        "--ssid",
        action="append",
        default=[],
        metavar="NAME",
        help="list only the access points of this network, which may be hidden; may be repeated",
    )
    parser.add_argument("--interface", metavar="NAME", help="the Wi-Fi interface to scan with")
    parser.add_argument(
        "--out", type=user_path, metavar="FILE", help="a new file to write (default: print it)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the draft. It never replaces a file."""
    from kdgp_tools.site_files.draft import access_points, draft_site

    if arguments.out and arguments.out.exists():
        raise InputError(f"{arguments.out} exists; choose another --out")
    entries = _scan(arguments.interface, arguments.ssid)
    points = access_points(entries)
    if not points:
        raise InputError("no access point is heard; scan from the site, with the radio on")
    for name in arguments.ssid:
        if all(entry.ssid != name for entry in entries):
            heard = ", ".join(dict.fromkeys(repr(e.ssid) for e in entries if not e.is_hidden))
            raise InputError(f"no network {name!r:.40} is heard; choose from {heard:.300}")
    if arguments.ssid:
        points = [each for each in points if any(e.ssid in arguments.ssid for e in each)]
    text = draft_site(points)
    if not arguments.out:
        print(text, end="")
        return 0
    try:
        with arguments.out.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"cannot write {arguments.out}: {error.strerror}; choose another --out"
        ) from None
    print(
        f"{arguments.out} lists {len(points)} access point(s). Give it your boards, and deploy it."
    )
    return 0


def _scan(interface: str | None, names: list[str]) -> "list[Entry]":
    """Probe, and then wait for beacons. Without the privilege, take the system's last scan."""
    from kdgp_node.rssi.interface import rfkill_block, wifi_interfaces
    from kdgp_node.rssi.iw import Iw
    from kdgp_node.rssi.sample import NoReading
    from kdgp_node.rssi.search import PASSIVE, ScanRequest
    from kdgp_tools.processes.resources import share_dir

    if not (interface := interface or next(iter(wifi_interfaces()), "")):
        example = share_dir() / "deploy" / "site.yaml"
        raise InputError(f"this computer has no Wi-Fi interface; copy {example} instead")
    iw = Iw(interface, "iw", _SCAN_TIMEOUT)
    entries: list[Entry] = []
    print(f"Scanning all channels with {interface}…", file=sys.stderr)
    try:
        for probes in [("",), *((name,) for name in names), PASSIVE]:
            entries += iw.scan(ScanRequest(probes=probes))
    except NoReading as refusal:
        cause = rfkill_block(interface) or str(refusal)
        if "CAP_NET_ADMIN" in cause:
            cause = f"a scan needs root; run `sudo iw dev {interface} scan`, then this within 30 s"
        try:
            entries += iw.table()
        except NoReading:
            raise InputError(cause) from None
        if not entries:
            raise InputError(cause) from None
        print(f"warning: these come from earlier scans, and may be few: {cause}", file=sys.stderr)
    return entries
