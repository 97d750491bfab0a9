import os

import pytest
from support.hardware import StandInIw, bss, point

from kdgp_node.rssi.wifi_text import parse_iw
from kdgp_tools.cli import main
from kdgp_tools.site_files.draft import access_points, draft_site
from kdgp_tools.site_files.file import load_site

SCAN = ["site", "--interface", "wlan0"]


@pytest.fixture
def iw(tmp_path, monkeypatch):
    iw = StandInIw(tmp_path)
    (tmp_path / "iw").symlink_to(iw.path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    return iw


def listed(path):
    return {each.name: each.bssid for each in load_site(path).sensor(0).driver.wanted.values()}


def test_bands_and_networks_of_one_router_are_one_transmitter(iw, tmp_path):
    iw.air(
        point(-60, 2412, "a0:b1:c2:d3:e4:10", "office"),
        point(-66, 5180, "a0:b1:c2:d3:e4:11", "office"),
        point(-61, 2412, "a2:b1:c2:d3:e4:10", "guests"),
        point(-60, 2412, "a0:b1:c2:d3:e4:12", "cameras", hidden=True),
        point(-45, 2412, "a0:b1:c2:d3:e4:18", "office"),  # the next one out of the same box
        point(-50, 5200, "a0:b1:c2:d3:e4:19", "office"),
        point(-80, 2437, "10:20:30:40:50:60", 'it\'s: "$x" #1'),
        speed=1000,
    )
    assert main([*SCAN, "--out", str(tmp_path / "site.yaml")]) == 0
    near, far, other = listed(tmp_path / "site.yaml").items()
    assert near == ("office a0:b1:c2:d3:e4:18", ("a0:b1:c2:d3:e4:18", "a0:b1:c2:d3:e4:19"))
    assert [address[:2] + address[-2:] for address in far[1]] == ["a010", "a011", "a012", "a210"]
    assert other == ('it\'s: "$x" #1', ("10:20:30:40:50:60",))
    assert main([*SCAN, "--ssid", "cameras", "--out", str(tmp_path / "one.yaml")]) == 0
    assert list(listed(tmp_path / "one.yaml").values()) == [far[1]]


def test_any_name_stays_text_and_any_number_fits(tmp_path):
    names = [r"a\x0asensors: []", r"\xe2\x80\xa8\xff", "null", "1e3", r"\x20", *["same"] * 70]
    text = "".join(bss("-50.00 dBm", f"00:00:00:00:{n:02x}:00", s) for n, s in enumerate(names))
    (tmp_path / "site.yaml").write_text(draft_site(access_points(parse_iw(text))), "utf-8")
    found = list(listed(tmp_path / "site.yaml"))
    assert found[:5] == ["asensors: []", "?", "null", "1e3", "hidden"]
    assert len(found) == 64


def test_without_root_it_takes_the_last_scan_or_says_what_to_run(iw, capsys):
    iw.answer("scan", "command failed: Operation not permitted (-1)", 255)
    iw.answer("scan dump")
    assert main(SCAN) == 2
    assert "error: a scan needs root; run `sudo iw dev wlan0 scan`" in capsys.readouterr().err
    iw.answer("scan dump", bss("-50.00 dBm"))
    assert main(SCAN) == 0
    said = capsys.readouterr()
    assert 'name: "workshop"' in said.out
    assert "earlier scans" in said.err


def test_it_replaces_no_file_and_names_a_network_that_is_not_there(iw, tmp_path, capsys):
    iw.air(point(-50, 2412), speed=1000)
    (tmp_path / "site.yaml").write_text("mine")
    assert main([*SCAN, "--out", str(tmp_path / "site.yaml")]) == 2
    assert (tmp_path / "site.yaml").read_text() == "mine"
    assert main([*SCAN, "--ssid", "Workshop"]) == 2
    assert "choose from 'workshop'" in capsys.readouterr().err
