"""How scans find each transmitter's channel, and what they must try before a miss counts."""

import re
import time

import pytest
from support.hardware import ACCESS_POINT, CHANNELS, OTHER_POINT, StandInIw, bss, point

from kdgp_core.reading import NOT_HEARD
from kdgp_node.rssi import interface
from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.search import Adapter, ChannelSearch, Sighting
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.transmitters import Transmitter, driver_parameters
from kdgp_node.rssi.wifi import Wifi
from kdgp_node.rssi.wifi_text import parse_iw

NEAR, FAR = Transmitter("near", bssid=[ACCESS_POINT]), Transmitter("far", bssid=[OTHER_POINT])
FAST = {"speed": 100, "channels": [2412, 2437, 2462, 2472, 5180, 5200, 5220, 5745]}


def settings(transmitters, **others):
    return Driver(source="wifi_scan", position=(0, 0), **driver_parameters(transmitters), **others)


@pytest.fixture
def iw(tmp_path):
    return StandInIw(tmp_path)


def radio(iw, transmitters, **others):
    return Wifi(settings(transmitters, iw_program=str(iw.path), **others))


def values(wifi, scans):
    """Return each transmitter's set of levels and misses."""
    found = {}
    for outcome in (outcome for _ in range(scans) for outcome in wifi.read()):
        if isinstance(outcome, Sample):
            found.setdefault(outcome.transmitter, set()).add(outcome.value)
    return found


class Air:
    """Drives a search with a scan each second, and no program."""

    def __init__(self, transmitters, **others):
        self.search, self.now = ChannelSearch(settings(transmitters, **others)), 0
        self.search.adapter = Adapter(frozenset(CHANNELS))

    def scans(self, count, channels):
        """Return each request, and what it missed. `channels` has those of the transmitters."""
        made = []
        for _ in range(count):
            self.now += 1
            request = self.search.next_request(4, self.now)
            heard = {
                place: [Sighting(c, self.now + 0.5, False) for c in request.channels & set(own)]
                for place, own in channels.items()
                if request.channels & set(own)
            }
            self.search.see(heard, [])
            made.append((request, self.search.finish(request, heard, self.now)))
        return made


def test_it_settles_on_the_channels_in_use_and_visits_the_others_now_and_then():
    air, where = Air([NEAR, FAR]), {0: [2437, 5500], 1: [5765]}
    assert all(len(r.channels) <= 5 and not missed for r, missed in air.scans(60, where))
    assert {request.channels for request, _ in air.scans(200, where)} == {
        frozenset([2437, 5500, 5765])
    }
    later = [request.channels for request, _ in air.scans(300, where)]
    assert set().union(*later) == set(CHANNELS)
    assert max(map(len, later)) == 4


@pytest.mark.parametrize("given", [{}, {"scan_frequencies": [2437]}])
def test_a_transmitter_that_changes_channel_is_never_missed(given):
    air = Air([NEAR], **given)
    air.scans(40, {0: [2437]})
    assert not any(missed for _, missed in air.scans(100, {0: [5700]}))
    assert all(5700 in request.channels for request, _ in air.scans(5, {0: [5700]}))


def test_one_that_was_heard_is_missed_only_once_every_channel_has_been_tried():
    air = Air([NEAR, FAR])
    air.scans(60, {0: [2437], 1: [5200]})
    scans = air.scans(30, {0: [2437]})
    first = next(number for number, (_, missed) in enumerate(scans) if missed)
    assert set().union(*(request.channels for request, _ in scans[: first + 1])) == set(CHANNELS)
    assert all(missed == [1] for _, missed in scans[first:])
    assert all(2437 in request.channels for request, _ in scans)
    assert not air.scans(40, {0: [2437], 1: [2462]})[-1][1]  # it is back, elsewhere


def test_given_channels_are_all_that_is_scanned_without_find_channels():
    air = Air([Transmitter("a", ssid="a", frequency=[2437])], find_channels=False)
    air.scans(3, {0: [2437]})
    assert {(r.channels, *missed) for r, missed in air.scans(400, {})} == {(frozenset([2437]), 0)}


def test_a_robot_misses_only_a_transmitter_whose_channel_it_knows():
    known = Transmitter("known", ssid="known", frequency=[2437])
    assert Air([NEAR, known]).scans(80, {})[-1][1] == [0, 1]
    assert Air([NEAR, known], position_source="tf").scans(80, {})[-1][1] == [1]


def test_it_settles_with_more_names_than_one_scan_can_ask_for():
    names = [f"network {n}" for n in range(9)]
    search = ChannelSearch(settings([Transmitter(name, ssid=name) for name in names]))
    search.adapter, sizes = Adapter(frozenset(CHANNELS), most_probes=4), []
    for now in range(200):
        request = search.next_request(4, now)
        asked = request.probes if 2437 in request.channels else ()
        heard = {names.index(name): [Sighting(2437, now + 0.5, False)] for name in asked}
        search.see(heard, [])
        assert not search.finish(request, heard, now)
        sizes.append(len(request.channels))
    assert set(sizes[100:]) == {1}


def test_hidden_networks_are_heard_by_name_and_by_address(iw):
    names = ["passive", "freq", "$(id) 'x'", "d", "e"]  # more than one scan can ask for
    points = [
        point(-50 - n, 5200, f"02:00:00:00:00:0{n}", ssid, True) for n, ssid in enumerate(names)
    ]
    iw.air(*points, point(-70, 5745, hidden=True), **FAST)
    wifi = radio(iw, [*(Transmitter(name, ssid=name) for name in names), NEAR])
    assert values(wifi, 9) == {0: {-50}, 1: {-51}, 2: {-52}, 3: {-53}, 4: {-54}, 5: {-70}}


@pytest.mark.parametrize("given", [{}, {"scan_frequencies": [2437, 2472, 5955]}])
def test_a_channel_that_is_disabled_or_lacking_is_named_and_not_silent(iw, given):
    iw.air(point(-50, 2472), **FAST)
    listed = [Transmitter(str(f), ssid=str(f), frequency=[f]) for f in (2472, 5955, 2437)]
    wifi = radio(iw, listed, **given)
    assert values(wifi, 3) == {2: {NOT_HEARD}}
    said = [str(each) for each in wifi.read() if isinstance(each, NoReading)]
    assert re.findall(r"cannot scan (\d+) MHz.*?iw reg set", " ".join(said)) == ["2472", "5955"]


def test_another_band_does_not_count_while_the_given_one_is_heard(iw):
    iw.air(point(-70, 2437), point(-40, 5200, OTHER_POINT), **FAST)
    listed = [Transmitter("both", ssid="workshop", frequency=[2437]), Transmitter("x", ssid="x")]
    assert values(radio(iw, listed), 4)[0] == {-70}


def test_an_entry_is_dated_by_the_boot_time_if_that_is_this_hosts():
    def age(stamp):
        line = f"\n\tlast seen: {time.clock_gettime(time.CLOCK_BOOTTIME) - stamp:.3f}s [boottime]\n"
        return parse_iw(bss("-42.00 dBm", seen=64).replace("\n", line, 1))[0].age

    assert 8 <= age(8.001) < 20
    assert age(-5000) == 0.064


def test_it_rests_for_longer_while_a_link_is_lost(iw):
    wifi, rests = radio(iw, [NEAR], scan_frequencies=[2437]), []
    for link in "", ACCESS_POINT, "", ACCESS_POINT:
        iw.air(point(-50, 2437), link=link, **FAST)
        wifi.read()
        rests.append(wifi.rest)
    assert min(rests) > 0
    assert [rest == 5 for rest in rests] == [False, False, True, False]


def test_a_refusal_is_reported_beside_the_levels_of_others_scans(iw):
    iw.answer("scan", "command failed: Operation not permitted (-1)", 255)
    iw.answer("scan dump", bss("-49.00 dBm"))
    level, refusal = radio(iw, [NEAR, FAR]).read()
    assert (level.value, refusal.reason) == (-49, "device")
    assert "CAP_NET_ADMIN" in str(refusal)


@pytest.mark.parametrize(("switch", "cure"), [("soft", "rfkill unblock"), ("hard", "hardware")])
@pytest.mark.parametrize("source", ["wifi_scan", "wifi_link"])
def test_rfkill_is_named(iw, tmp_path, monkeypatch, source, switch, cure):
    monkeypatch.setattr(interface, "_INTERFACES", tmp_path)
    (tmp_path / "wlan0/phy80211/rfkill3").mkdir(parents=True)
    (tmp_path / "wlan0/phy80211/rfkill3" / switch).write_text("1\n")
    iw.answer("scan", "command failed: Network is down (-100)", 156)
    iw.answer("link", "Not connected.")
    with pytest.raises(NoReading, match=cure):
        Wifi(Driver(source=source, ssid="x", position=(0, 0), iw_program=str(iw.path))).read()
