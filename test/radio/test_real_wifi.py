"""The driver, started as its unit starts it, on a real kernel's Wi-Fi stack.

The guest's clock counts instructions, so its times do not depend on how busy the host is.
"""

import itertools
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from kdgp_msgs.msg import Scan
from support.boards import start_command
from support.hardware import Bench
from support.probe import seconds
from support.radios import Radio, run, until

from kdgp_ros.topics import MEASUREMENT_QOS
from kdgp_tools.cli import main
from kdgp_tools.site_files.boards import write_boards
from kdgp_tools.site_files.file import load_site

GUIDE = Path(__file__).resolve().parents[2] / "docs" / "tutorial-boards.md"
GUIDES_SITE = re.search(r"```yaml\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1]
OFFICE = "office", "02:00:00:aa:bb:01", 1, -42  # name, BSSID, channel, dBm
STORE = "store", "02:00:00:cc:dd:01", 149, -67
BOTH = {"office": -42, "store": -67}
ROUTER, BOARD = "192.0.2.1", "192.0.2.10"
NOBODY = 65534


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    """A board that is connected to the office's access point, and hears the store's."""
    folder = tmp_path_factory.mktemp("radios")
    with Radio(0, folder) as board, Radio(1, folder) as office, Radio(2, folder) as store:
        office.serve(*OFFICE)
        office.address(ROUTER)
        store.serve(*STORE)
        board.join("office", 2412, BOARD)
        yield SimpleNamespace(board=board, office=office, store=store)


class Board(Bench):
    """Sensor 0 of a site file, with its driver alone."""

    def __init__(self, site, capable=True):
        super().__init__(Path(tempfile.mkdtemp()))
        self.folder.chmod(0o755)
        (self.folder / "site.yaml").write_text(site)
        write_boards(load_site(self.folder / "site.yaml"), self.folder)
        files = self.folder / "sensor_0"
        self.scans = self.collect(Scan, "/sensor_0/scan", MEASUREMENT_QOS)
        self._reports = self.collect(DiagnosticArray, "/diagnostics", 10)
        unit = (files / "kdgp-driver.service").read_text()
        granted = re.findall(r"^AmbientCapabilities=CAP_(\w+)", unit, re.MULTILINE) * capable
        rights = [f"--{kind}-caps=+{cap.lower()}" for cap in granted for kind in ("inh", "ambient")]
        user = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups", *rights]
        command, variables = start_command(files, "kdgp-driver.service")
        self.run([*user, *command], env=os.environ | variables)

    def sees(self, heard, silent=()):
        """Wait for a new reading that says just this, and return all since the call."""
        start = len(self.scans)
        self.until(lambda: (heard, set(silent)) in map(content, self.scans[start:]))
        return self.scans[start:]

    def next(self, count):
        start = len(self.scans)
        self.until(lambda: len(self.scans) >= start + count)
        return self.scans[start:]

    def says(self, words, levels=(DiagnosticStatus.WARN, DiagnosticStatus.ERROR)):
        def is_it(report):
            return any(words in each.message and each.level in levels for each in report.status)

        self._reports.clear()
        self.until(lambda: any(map(is_it, self._reports)))


def content(scan):
    return dict(zip(scan.heard, scan.levels, strict=True)), set(scan.silent)


def gaps(scans):
    return [b - a for a, b in itertools.pairwise(seconds(scan.header.stamp) for scan in scans)]


@pytest.fixture(scope="class")
def start(air):
    """Start a driver, which runs until the class's tests are over."""
    started = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(yaml.safe_load(GUIDES_SITE)["domain_id"]))
        yield lambda *arguments: started.append(Board(*arguments)) or started[-1]
    for board in started:
        board.close()


def pings(folder, wait=until, count=200):
    """Return the share of pings over the link that take more than 20 ms, or are lost."""
    out = folder / "pings"
    with out.open("w") as file:
        ping = subprocess.Popen(["ping", "-nc", str(count), "-i", "0.07", ROUTER], stdout=file)
        wait(lambda: ping.poll() is not None)
    times = [float(each) for each in re.findall(r"time=([\d.]+)", out.read_text())]
    return 1 - sum(each <= 20 for each in times) / count


@pytest.fixture(scope="class")
def board(start):
    return start(GUIDES_SITE)


def test_without_the_driver_the_link_is_quick(air, tmp_path):
    slow = pings(tmp_path, count=100)
    print(f"\n{slow:.0%} of pings over 20 ms")
    assert slow <= 0.03


class TestTheGuidesSite:
    def test_both_levels_are_found_and_neither_is_ever_silent(self, board):
        scans = board.sees(BOTH) + board.next(10)
        assert not any(scan.silent for scan in scans)
        assert all(content(scan)[0].items() <= BOTH.items() for scan in scans)

    def test_it_settles_to_a_reading_every_two_seconds_and_leaves_the_link_air(self, board):
        board.until(lambda: len(board.scans) > 40)  # it has been through all channels by then
        start = len(board.scans)
        slow = pings(board.folder, board.until)
        scans = board.scans[start:]
        print(f"\nreadings at most {max(gaps(scans)):.2f} s apart, {slow:.0%} of pings over 20 ms")
        print(f"while it searched, at most {max(gaps(board.scans[:start])):.2f} s apart")
        assert max(gaps(scans)) <= 2
        assert sum(content(scan)[0] == BOTH for scan in scans) >= 0.8 * len(scans)
        assert slow <= 0.15

    def test_a_router_that_changes_channel_is_found_and_never_silent(self, board, air):
        board.sees(BOTH)
        air.store.serve(*STORE[:2], 11, -71)
        scans = board.sees({"office": -42, "store": -71})
        assert not any(scan.silent for scan in scans)

    def test_a_router_that_is_switched_off_falls_silent_and_returns(self, board, air):
        air.store.close()
        scans = board.sees({"office": -42}, silent=["store"])
        print(f"\nsilent after {sum(gaps(scans)):.0f} s")
        assert max(gaps(scans)) <= 5  # the other router's readings go on meanwhile
        assert all(content(scan)[1] == {"store"} for scan in board.next(3))
        air.store.serve(*STORE)
        board.sees(BOTH)

    def test_it_scans_less_while_the_link_is_down(self, board, air):
        air.office.close()
        until(lambda: not air.board.is_connected())
        assert min(gaps(board.next(4)[1:])) >= 4
        air.office.serve(*OFFICE)
        board.until(air.board.is_connected)
        board.sees(BOTH)

    def test_rfkill_is_named_and_is_no_silence(self, board, air):
        (switch,) = Path("/sys/class/net/wlan0/phy80211").glob("rfkill*")
        board.sees(BOTH)
        start = len(board.scans)
        run("rfkill", "block", switch.name.removeprefix("rfkill"))
        board.says("rfkill unblock", [DiagnosticStatus.ERROR])
        run("rfkill", "unblock", switch.name.removeprefix("rfkill"))
        board.sees(BOTH)
        assert not any(scan.silent for scan in board.scans[start:])
        board.until(air.board.is_connected)


def test_a_drafted_site_file_has_both_routers(air, tmp_path):
    assert main(["site", "--out", str(tmp_path / "site.yaml")]) == 0
    drafted = load_site(tmp_path / "site.yaml").sensor(0).driver.wanted.values()
    assert [(each.name, *each.bssid) for each in drafted] == [OFFICE[:2], STORE[:2]]


class TestHardCases:
    def test_hidden_networks_are_heard_and_a_barred_channel_is_not_silent(self, start, tmp_path):
        name = "ssid 'a' $b"
        calls, program = Path("/tmp/iw calls"), Path("/tmp/own iw")
        program.write_text(f'#!/bin/sh\necho "$*" >> "{calls}"\nexec iw "$@"\n')
        program.chmod(0o755)
        transmitters = [
            {"name": "by name", "ssid": name},
            {"name": "by address", "bssid": "02:00:00:ee:00:02"},
            {"name": "barred", "bssid": "02:00:00:ee:00:03", "frequency": 2472},
            {"name": "off", "bssid": "02:00:00:ee:00:04", "frequency": 2437},
        ]
        site = yaml.safe_load(GUIDES_SITE) | {"transmitters": transmitters}
        site |= {"iw_program": str(program), "sensors": site["sensors"][:2]}
        with Radio(3, tmp_path) as one, Radio(4, tmp_path) as other:
            one.serve(name, "02:00:00:ee:00:01", 9, -55, hidden=True)
            other.serve("unknown", "02:00:00:ee:00:02", 40, -61, hidden=True)
            board = start(yaml.safe_dump(site))
            board.sees({"by name": -55, "by address": -61}, silent=["off"])
            board.says("cannot scan 2472 MHz")
            board.next(10)
        assert {name for scan in board.scans for name in scan.silent} == {"off"}
        assert "dev wlan0 scan trigger freq" in calls.read_text()


class TestWithoutTheCapability:
    def test_the_refusal_is_reported_though_others_scans_give_levels(self, start):
        board = start(GUIDES_SITE, False)
        board.says("CAP_NET_ADMIN")
        last = [time.monotonic()]

        def scan_as_root():
            if time.monotonic() > last[0] + 1:
                last[0] = time.monotonic()
                subprocess.run(
                    ["iw", "dev", "wlan0", "scan", "trigger", "freq", "2412"], check=False
                )

        board.until(lambda: len(board.scans) >= 5, scan_as_root)
        board.says("CAP_NET_ADMIN", [DiagnosticStatus.WARN])
        assert content(board.scans[-1]) == ({"office": -42}, set())
        assert not any(scan.silent for scan in board.scans)
