"""Which transmitters a scan hears, which it finds silent, and of which it says nothing."""

import termios

import numpy as np
import pytest
from support.hardware import ACCESS_POINT, OTHER_POINT, StandInIw, bss, link, multi_link, station

from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_node.rssi.gate import Gate
from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.serial_line import Receiver, read_port
from kdgp_node.rssi.serial_text import parse_line
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.transmitters import Transmitter, driver_parameters
from kdgp_node.rssi.wifi import Wifi

NEAR, FAR = Transmitter("near", bssid=[ACCESS_POINT]), Transmitter("far", bssid=[OTHER_POINT])
LORA = [Transmitter("a", sender=["1"]), Transmitter("b", sender=["02"])]


def settings(transmitters, **others):
    return Driver(position=(0, 0), **driver_parameters(transmitters), **others)


@pytest.fixture
def iw(tmp_path):
    return StandInIw(tmp_path)


def levels(iw, transmitters, source="wifi_scan", scans=1, **others):
    wifi = Wifi(settings(transmitters, source=source, iw_program=str(iw.path), **others))
    outcomes = [outcome for _ in range(scans) for outcome in wifi.read()]
    return {each.transmitter: each.value for each in outcomes if isinstance(each, Sample)}


def listen(lines, transmitters=LORA, **others):
    """Return the levels published as one line comes each second."""
    driver = settings(transmitters, source="serial", **others)
    receiver, gate = Receiver(driver), Gate(driver, now=0)
    readings = [
        gate.admit(receiver.take(text, t) if text else [], t) for t, text in enumerate(lines)
    ]
    return np.array([each[2] for each in readings if each])


def packet(sender, level=-60):
    return f"+RCV={sender},2,HI,{level},9"


@pytest.mark.parametrize(
    ("line", "sender"),
    [
        ("CSI_DATA,12,02:00:00:00:00:0A,-67,11,1,7", "02:00:00:00:00:0a"),
        ("CSI_DATA,STA,02:00:00:00:00:0a,-67,11,1,7,[3 -4 0 0]", "02:00:00:00:00:0a"),
        ("+RCV=50,5,HELLO,-67,9", "50"),
        ("+RCV=50,13,RSSI=-1,-2,-3,-67,-9", "50"),
        ("+EVT:RXP2P:-67:9:48454C4C4F", ""),
        ("RssiValue=-67 dBm, SnrValue=9", ""),
        ("+CSQ: 23,99", ""),
    ],
)
def test_common_firmware_needs_no_pattern(line, sender):
    assert parse_line(line) == (-67, sender)


def test_a_pattern_can_name_the_sender_on_either_side():
    assert parse_line("B7 -67", r"(?P<sender>\w+) (\S+)") == (-67, "b7")
    assert parse_line("-67 B7", r"(\S+) (?P<sender>\w+)") == (-67, "b7")
    with pytest.raises(NoReading):
        parse_line("-inf", r"(\S+)")


def test_wildcards_gather_an_access_points_bssids_and_the_strongest_counts(iw):
    iw.answer("scan", bss("-70.00 dBm") + bss("-60.00 dBm", OTHER_POINT))
    patterns = ["02-00-00-AA-BB-0?", "02:00:00:*", "*:01", "02:00:01:*"]
    listed = [Transmitter(pattern, bssid=[pattern]) for pattern in patterns]
    assert levels(iw, listed) == {0: -60, 1: -60, 2: -70, 3: NOT_HEARD}
    assert sum(" scan" in words for _, words in iw.calls()) == 1


def test_a_scan_misses_only_what_it_could_have_heard(iw):
    iw.answer("scan", bss("60/100"))
    five = Transmitter("five", ssid="5", frequency=[5180])
    listed = [NEAR, FAR, LORA[0], five]
    assert levels(iw, listed) == {1: NOT_HEARD, 3: NOT_HEARD}
    assert levels(iw, listed, listens_for=["five"]) == {3: NOT_HEARD}
    # This adapter has no 5 GHz.
    iw.answer("info", "Interface wlan0\n\twiphy 0")
    iw.answer("phy#0 info", "\t\t\t* 2437.0 MHz [6] (20.0 dBm)\n\t\t\t* 5180.0 MHz [36] (disabled)")
    assert levels(iw, listed, scans=2, find_channels=False) == {1: NOT_HEARD}


def test_a_channel_that_was_not_scanned_is_not_silent(iw):
    iw.answer("scan", bss("-50.00 dBm", OTHER_POINT, seen=20_000, frequency=5180))
    on_it = Transmitter("on", ssid="on", frequency=[2437])
    partly = Transmitter("partly", ssid="partly", frequency=[2437, 5180])
    assert levels(iw, [NEAR, FAR, on_it, partly], scan_frequencies=[2437]) == {2: NOT_HEARD}
    assert levels(iw, [NEAR], scan_frequencies=[2437]) == {0: NOT_HEARD}
    assert levels(iw, [FAR], scan_frequencies=[2437]) == {}


def test_links_and_stations_say_nothing_of_other_transmitters(iw):
    iw.answer("link", link())
    iw.answer("station dump", station("-58 dBm", OTHER_POINT))
    assert levels(iw, [NEAR, FAR], "wifi_link") == {0: -52}
    assert levels(iw, [NEAR, FAR], "wifi_station") == {1: -58}


def test_a_multi_link_level_is_not_shared_between_transmitters(iw):
    iw.answer("link", multi_link("-48 dBm"))
    by_mld = Transmitter("mld", bssid=["02:00:00:aa:bb:00"])
    for known in NEAR, FAR, by_mld, Transmitter("name", ssid="workshop"):
        assert levels(iw, [known], "wifi_link") == {0: -48}
    with pytest.raises(NoReading, match="one level for all its links"):
        levels(iw, [NEAR, FAR], "wifi_link")


def test_two_misses_are_a_dropout_and_three_are_silence():
    gate = Gate(Driver(position=(0, 0)), now=0)
    values = [-50, NOT_HEARD, NOT_HEARD, -51, *[NOT_HEARD] * 4, -52]
    readings = [gate.admit([Sample(value, now)], now) for now, value in enumerate(values)]
    expected = [-50, None, None, -51, None, None, NOT_HEARD, NOT_HEARD, -52]
    assert [each and each[2] for each in readings] == expected


@pytest.mark.parametrize("proof", [packet(1), packet(99), "OnRxTimeout"])
def test_any_packet_or_timeout_shows_that_a_receiver_works(proof):
    assert listen([proof] * 11)[-1, 1] == NOT_HEARD


@pytest.mark.parametrize("line", ["", "rst:0x1 boot", "+CSQ: 99,99", packet(1, level=0), "-60"])
def test_nothing_else_does(line):
    assert not listen([line] * 30).size


def test_a_slow_sender_is_not_silent_between_its_packets():
    lines = ([packet(2)] + [packet(1)] * 9) * 5 + [packet(1)] * 20
    silent = listen(lines)[:, 1] == NOT_HEARD
    assert np.flatnonzero(silent)[0] == 65
    assert np.flatnonzero(listen(lines, silence_after=28)[:, 1] == NOT_HEARD).tolist() == [68, 69]


def test_senders_that_take_turns_are_never_silent():
    five = [Transmitter(str(number), sender=[number]) for number in range(5)]
    lines = [packet(number % 5) for number in range(50)]
    assert NOT_HEARD not in listen(lines, five)


def test_nameless_lines_belong_to_the_one_transmitter_listened_for():
    np.testing.assert_array_equal(listen(["-60"], listens_for=["b"]), [[NOT_LISTENED, -60]])


def test_two_senders_are_never_mapped_as_one():
    lines = [packet(1, -50), packet(2, -90)] * 3
    assert listen(lines, []).tolist() == [-50]
    assert listen(lines, [], sender="2").tolist() == [-90] * 3


def test_an_error_of_termios_is_a_fault_of_the_device(monkeypatch):
    def pulled(*_, **__):
        raise termios.error(5, "Input/output error")

    monkeypatch.setattr("serial.Serial", pulled)
    [[drop]] = read_port(settings([], source="serial"))
    assert "Input/output error; is it plugged in" in str(drop)
