"""The driver's parts that need no ROS."""

import math

import numpy as np
import pytest
from support.hardware import ACCESS_POINT, OTHER_POINT, StandInIw, bss, link, station

from kdgp_core.errors import InputError
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_node.rssi.gate import Gate
from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.serial_text import parse_line
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi import Wifi
from kdgp_node.rssi.wifi_text import parse_iw


@pytest.fixture
def iw(tmp_path):
    return StandInIw(tmp_path)


def wifi(iw, **settings):
    return Wifi(Driver(iw_program=str(iw.path), position=(0, 0), **settings))


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("-52", -52),
        (" -52.5 dBm\r", -52.5),
        ("RSSI: -71", -71),
        ("Received packet 'hello 12' with RSSI -98", -98),
        ("rssi=-101,snr=-7.5", -101),
        ('{"seq": 4, "rssi": -64}', -64),
        ("Signal strength RSSI (dBm): -40", -40),
    ],
)
def test_usual_serial_lines_are_read(line, value):
    assert parse_line(line).level == value


@pytest.mark.parametrize(
    "line", ["ets Jun  8 2016 00:22:57", "load:0x3fff0030,len:1184", "-52,5", "RSSI n/a SNR -7"]
)
def test_other_numbers_on_the_line_are_not_taken_for_readings(line):
    with pytest.raises(NoReading, match="line_pattern"):
        parse_line(line)


def test_a_pattern_picks_the_reading():
    assert parse_line("+RCV=50,5,HELLO,-99,-4", r",(-\d+),-?\d+$").level == -99


def test_network_names_are_unescaped_and_cannot_pose_as_fields():
    text = bss("-70.-50 dBm", ssid=r"Caf\xc3\xa9\x5c\x20") + bss("60/100", ssid="signal: -1 dBm")
    first, second = parse_iw(text)
    assert (first.ssid, first.signal) == ("Café\\ ", -70.5)
    assert (second.signal, second.in_dbm) == (60, False)


def test_a_name_maps_its_strongest_fresh_access_point(iw):
    iw.answer(
        "scan",
        bss("-70.00 dBm")
        + bss("-60.00 dBm", OTHER_POINT)
        + bss("-40.00 dBm", "02:00:00:aa:bb:03", seen=20_000)
        + bss("-30.00 dBm", "02:00:00:aa:bb:04", ssid="workshop guests"),
    )
    source = wifi(iw, source="wifi_scan", ssid="workshop", scan_frequencies=(2412, 2437))
    assert source.read()[0].value == -60
    assert iw.calls()[-1][1] == "dev wlan0 scan freq 2412 2437 ssid workshop"


def test_a_cached_scan_entry_counts_once(iw):
    source = wifi(iw, source="wifi_scan", bssid="02-00-00-AA-BB-01", max_reading_age=30)
    iw.answer("scan", bss("-70.00 dBm", seen=20_000))
    assert source.read()[0].value == -70
    assert source.read()[0].value == NOT_HEARD  # a miss


def test_a_link_that_roams_away_is_not_mapped(iw):
    iw.answer("link", link(address=OTHER_POINT))
    with pytest.raises(NoReading, match=f"not to {ACCESS_POINT}"):
        wifi(iw, bssid=ACCESS_POINT).read()


def test_several_stations_need_a_choice(iw):
    iw.answer("station dump", station("-50 dBm") + station("-60 dBm", OTHER_POINT))
    assert wifi(iw, source="wifi_station", bssid=OTHER_POINT).read()[0].value == -60
    with pytest.raises(NoReading, match="set bssid"):
        wifi(iw, source="wifi_station").read()


def test_a_missing_or_hanging_iw_is_reported(iw):
    iw.script("link", "exec sleep 600")
    with pytest.raises(NoReading, match="no answer"):
        wifi(iw, iw_timeout=0.1).read()
    iw.path.unlink()
    with pytest.raises(NoReading, match="install iw"):
        wifi(iw).read()


def test_an_interface_name_reaches_iw_as_one_plain_word(iw):
    iw.answer("link", link())
    assert wifi(iw, interface="$(id);x").read()[0].value == -52
    assert iw.calls()[0][1] == "dev $(id);x link"


def test_a_fast_source_is_thinned_to_its_newest_reading_each_period():
    gate = Gate(Driver(position=(1, 2)), now=0)
    ticks = [tick / 10 for tick in range(1, 101)]
    passed = [gate.admit([Sample(-90, now), Sample(-50, now)], now) for now in ticks]
    assert [each for each in passed if each] == [(1, 2, -50)] * 11
    assert not gate.drops


def test_a_source_at_the_same_rate_loses_nothing_to_jitter():
    gate = Gate(Driver(position=(1, 2)), now=0)
    arrivals = {10 * second + 3 * (second % 2) for second in range(20)}
    for tick in range(205):
        gate.admit([Sample(-50, tick / 10)] if tick in arrivals else [], tick / 10)
    assert gate.passed == 20


def test_a_reading_gets_the_position_of_its_own_moment():
    gate = Gate(Driver(position_source="pose"), now=0)
    for second in range(5):
        gate.track.add(second, 0, second)
    assert gate.admit([Sample(-50, 1.1)], now=4) == (1, 0, -50)
    gate.track.add(math.nan, 0, 6)
    assert gate.admit([Sample(-50, 6)], now=6) is None
    assert gate.drops == {"no_position": 1}


def test_levels_heard_at_different_places_go_out_in_turn_each_with_its_own():
    names = {"transmitters": list("abc"), "transmitter_ssids": list("abc")}
    gate = Gate(Driver(source="wifi_scan", position_source="pose", **names), now=0)
    for tick in range(101):
        gate.track.add(tick / 10, 0, tick / 10)
    scan = [Sample(-70, 9.0, 0), Sample(-40, 1.0, 1), Sample(-50, 1.2, 2)]
    first = gate.admit(scan, now=10, delay=10)
    second = gate.admit([Sample(-41, 10, 1)], now=11, delay=10)
    np.testing.assert_equal(first, (1.1, 0, (NOT_LISTENED, -40, -50)))
    np.testing.assert_equal(second, (9, 0, (-70, NOT_LISTENED, NOT_LISTENED)))
    np.testing.assert_equal(gate.admit([], 12, 10), (10, 0, (NOT_LISTENED, -41, NOT_LISTENED)))


def test_a_fault_is_not_hidden_by_a_later_drop():
    gate = Gate(Driver(position=(0, 0)), now=0)
    gate.admit([NoReading("device", "refused"), Sample(-50, 0)], now=0)
    gate.admit([NoReading("stale", "old")], now=3)
    assert [str(gate.recent_drop(now)) for now in (3, 7, 10)] == ["refused", "old", "None"]


def test_the_gate_counts_each_kind_of_drop():
    gate = Gate(Driver(position=(0, 0)), now=0)
    outcomes = [Sample(value, 10) for value in (0, 60, -200, math.nan)] + [Sample(-50, 4)]
    assert gate.admit(outcomes, now=10) is None
    assert gate.admit([], now=17) is None
    assert gate.drops == {"not_dbm": 4, "stale": 1, "absent": 1}
    assert not gate.is_passing(17)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"position": ()}, r"give \[x, y\]"),
        ({"position_source": "gps"}, "origin"),
        ({"source": "wifi_scan"}, "bssid or ssid"),
        ({"bssid": "router"}, "write it like"),
        ({"ssid": "é" * 17}, "at most 32 bytes"),
        ({"interface": ""}, "wlan0"),
        ({"value_topic": "my topic"}, "value_topic"),
        ({"line_pattern": "("}, "line_pattern has an error"),
        ({"line_pattern": r"-\d+"}, "0 groups"),
        ({"idle_pattern": "("}, "idle_pattern has an error"),
        ({"transmitters": ["a", "b"]}, "cannot tell the transmitters apart"),
        ({"transmitters": ["a", "b"], "ssid": "x"}, "one transmitter"),
        ({"transmitters": ["a", "b"], "transmitter_ssids": ["x"]}, "1 entries for 2"),
        ({"transmitters": ["a", "a"]}, "listed twice"),
        ({"transmitters": list(map(str, range(65)))}, "at most 64"),
        ({"listens_for": ["a"]}, "add it to transmitters"),
        ({"valid_range": (0, -100)}, "lowest, highest"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        Driver(**{"position": (0, 0), **settings})
