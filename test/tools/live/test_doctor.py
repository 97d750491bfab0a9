"""What the doctor says of each fault. test_site_swarm.py has it examine running nodes."""

import math

import pytest

pytest.importorskip("rclpy")

from kdgp_msgs.msg import Refusal, Status

from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.protocol.wire.signing import Signer
from kdgp_tools.live.doctor.evidence import Evidence
from kdgp_tools.live.doctor.findings import Doctor
from kdgp_tools.live.doctor.overview import overview
from kdgp_tools.site_files.file import load_site


@pytest.fixture
def swarm(site):
    """Three sensors that are well."""
    ids = range(3)
    statuses = {
        one: Status(
            sensor=one,
            fingerprint=Signer(site.model, site.protocol, 0, 1, None).fingerprint,
            x=4.0 * one,
            heard=[other for other in ids if other != one],
        )
        for one in ids
    }
    return Evidence(statuses, {one: {7, 8 + one} for one in ids}, dict.fromkeys(ids, 1))


@pytest.fixture
def site(tmp_path):
    rows = [f"  - {{id: {n}, address: 127.0.0.{n + 1}, position: [{4 * n}, 0]}}" for n in range(3)]
    model = "bounds: [0, 0, 9, 9]\nmean: -60\nsignal_std: 8\nlength_scale: 5\nradio_range: 9"
    (tmp_path / "site.yaml").write_text("\n".join(["version: 1", model, "sensors:", *rows]))
    return load_site(tmp_path / "site.yaml")


def deafen(swarm, sensor, other, reason="", age=0.0):
    status = swarm.statuses[sensor]
    status.heard.remove(other)
    status.silent.append(other)
    if reason:
        status.refusals.append(Refusal(reason=reason, sensor=other, count=1, age=age))


def only_finding(swarm, site=None):
    (finding,) = Doctor(swarm, site).findings()
    return finding


def test_a_healthy_swarm_and_an_old_refusal_give_no_finding(swarm, site):
    swarm.statuses[0].refusals.append(Refusal(reason="unauthenticated", sensor=1, age=300.0))
    swarm.statuses[0].refusals.append(Refusal(reason="unproven", sensor=1, age=0.0))
    assert Doctor(swarm).findings() == Doctor(swarm, site).findings() == []


def test_nobody_there():
    assert "ROS_DOMAIN_ID" in only_finding(Evidence())


def test_a_stopped_sensor_is_told_from_one_that_only_we_cannot_reach(swarm, site):
    del swarm.statuses[2], swarm.digests[2]
    assert "Sensor 2 does not answer here, but is still heard" in only_finding(swarm)
    deafen(swarm, 0, 2)
    deafen(swarm, 1, 2)
    assert "silent for sensors 0 and 1" in only_finding(swarm)
    assert only_finding(swarm, site).startswith("Sensor 2 (127.0.0.3) has stopped or")
    swarm.drivers[2] = ""
    assert "though its driver runs" in only_finding(swarm)


def test_a_silent_neighbour_matters_only_within_radio_range(swarm, site):
    swarm.statuses[2].x = 9.5
    deafen(swarm, 0, 2)
    assert Doctor(swarm, site).findings() == []
    deafen(swarm, 0, 1)
    assert "Sensor 0 has a silent neighbour: it does not hear sensor 1" in only_finding(swarm, site)


@pytest.mark.parametrize(
    ("reason", "words"), [("configuration", "configuration"), ("unauthenticated", "key")]
)
def test_the_odd_one_out_gets_the_blame(swarm, reason, words):
    swarm.statuses[1].fingerprint ^= int(reason == "configuration")
    for sensor, other in [(0, 1), (1, 0), (2, 1), (1, 2)]:
        deafen(swarm, sensor, other, reason)
    assert only_finding(swarm).startswith(f"Sensor 1 has another {words} than sensors 0 and 2")


def test_a_duplicated_id_shows_in_publishers_or_refusals(swarm):
    swarm.publishers[1] = 2
    assert only_finding(swarm).startswith("Id 1 is used by more than one")
    swarm.publishers[1] = 1
    swarm.statuses[0].refusals.append(Refusal(reason="duplicate_id", sensor=2))
    assert only_finding(swarm).startswith("Id 2 is used by more than one")


def test_no_readings_come_with_the_driver_s_reason(swarm):
    swarm.statuses[1].measurement_age = math.inf
    assert only_finding(swarm).startswith("Sensor 1 has had no readings. No driver answers")
    swarm.statuses[1].measurement_age, swarm.drivers[1] = 42.0, "wlan0 is not connected"
    assert only_finding(swarm).endswith("for 42 s. Its driver says: wlan0 is not connected.")
    swarm.drivers[1] = "is it plugged in and free?"
    assert only_finding(swarm).endswith("Its driver says: is it plugged in and free?")


def test_a_slow_driver_is_at_fault_only_if_the_site_file_sets_a_faster_pace(swarm, site):
    swarm.statuses[1].measurement_age, swarm.drivers[1] = 42.0, ""
    assert Doctor(swarm).findings() == []
    assert "Its driver is publishing" in only_finding(swarm, site)


def test_the_site_file_outvotes_a_majority_of_old_boards(swarm, site):
    for old in 1, 2:
        swarm.statuses[old].fingerprint ^= 1
    findings = Doctor(swarm, site).findings()
    assert [finding.split(" has another")[0] for finding in findings] == ["Sensor 1", "Sensor 2"]


def test_boards_that_all_missed_an_edit_are_not_well(swarm, site):
    for status in swarm.statuses.values():
        status.fingerprint ^= 1
    assert Doctor(swarm).findings() == []
    assert only_finding(swarm, site).startswith("The settings of sensors 0, 1 and 2 are not those")


def test_a_missed_edit_of_a_driver_or_of_the_links_shows_too(swarm, site):
    swarm.driver_reports = {n: {"settings": site.sensor(n).driver.checksum} for n in range(3)}
    assert Doctor(swarm, site).findings() == []
    site.path.write_text(site.path.read_text().replace("[4, 0]", "[4, 1]"))
    assert only_finding(swarm, load_site(site.path)).startswith("The settings of sensor 1 are")
    swarm.statuses[2].heard.remove(0)
    assert only_finding(swarm, site).startswith("The settings of sensor 2 are")


OLD_KEY, NEW_KEY, NOT_HERE = b"the key of last year", b"the key of this year", b""


@pytest.mark.parametrize(
    ("in_use", "in_file", "is_well"),
    [
        (None, None, True),
        (NEW_KEY, NEW_KEY, True),
        (NEW_KEY, NOT_HERE, True),
        (None, NEW_KEY, False),
        (None, NOT_HERE, False),
        (OLD_KEY, NEW_KEY, False),
        (OLD_KEY, None, False),
    ],
)
def test_boards_that_all_missed_a_change_of_key_are_not_well(swarm, site, in_use, in_file, is_well):
    for sensor in swarm.statuses:
        swarm.packets[sensor] = Packet.empty(1)
        Signer(site.model, site.protocol, sensor, 1, in_use).close(swarm.packets[sensor])
    if in_file is not None:
        site.path.write_text(site.path.read_text() + "\nkey_file: key")
    if in_file:
        site.path.with_name("key").write_bytes(in_file)
    findings = Doctor(swarm, load_site(site.path)).findings()
    assert ["settings of sensors 0, 1 and 2" in each for each in findings] == [True] * (not is_well)


@pytest.mark.parametrize(
    ("report", "faults", "words"),
    [
        ({"period": "1.9", "published": "9", "with_a_level": "1"}, 0, ""),
        ({"period": "10.5"}, 0, "gives a reading every 10.5 s, not every 1 s"),
        ({"published": "9", "with_a_level": "0"}, 0, "has never heard a transmitter"),
        ({"fault": "busy", "dropped_device": "7", "published": "90"}, 1, ""),
        ({"fault": "busy", "dropped_device": "7", "published": "90"}, 5, "driver says: busy"),
        ({"fault": "refused", "dropped_device": "7", "published": "4"}, 0, "driver says: refused"),
        ({"fault": "refused", "dropped_device": "7", "published": "7"}, 0, "driver says: refused"),
    ],
)
def test_readings_that_come_but_are_poor(swarm, site, report, faults, words):
    swarm.driver_reports[1], swarm.driver_faults[1] = report, faults
    assert [words in finding for finding in Doctor(swarm, site).findings()] == [True] * bool(words)


@pytest.mark.parametrize(
    ("reason", "words"), [("outside", "has its readings rejected"), ("outlier", "is an outlier")]
)
def test_bad_readings_are_named_once_however_many_notice_them(swarm, reason, words):
    for status in swarm.statuses.values():
        status.refusals.append(Refusal(reason=reason, sensor=2))
    assert only_finding(swarm).startswith(f"Sensor 2 {words}")


def test_a_missing_clock_explains_the_silence_around_it(swarm):
    swarm.statuses[0].waiting_for_clock, swarm.statuses[0].measurement_age = True, math.inf
    deafen(swarm, 0, 1)
    deafen(swarm, 1, 0)
    assert only_finding(swarm).startswith("Sensor 0 has no clock")


def test_different_maps_are_never_called_well(swarm):
    swarm.digests[2] = {99}
    assert only_finding(swarm).startswith(
        "The map of sensor 2 differs from that of sensors 0 and 1"
    )


def test_maps_are_alike_though_no_one_step_was_heard_from_all(swarm):
    swarm.digests.update({0: {1, 2}, 1: {2, 3}, 2: {3, 4}})
    assert Doctor(swarm).findings() == []


def test_a_paused_simulation_is_one_finding(swarm, site):
    for status in swarm.statuses.values():
        status.measurement_age = 20.0
    assert "paused" in only_finding(swarm)
    assert len(Doctor(swarm, site).findings()) == 3


def test_an_older_release_is_named_and_nothing_else_is_blamed(swarm, site):
    for old in 1, 2:
        swarm.statuses[old].fingerprint = 0x1234ABCD
        deafen(swarm, 0, old, "release")
        deafen(swarm, old, 0, "configuration")
    findings = Doctor(swarm, site).findings()
    assert [finding.split(" runs another release")[0] for finding in findings] == [
        "Sensor 1 (127.0.0.2)",
        "Sensor 2 (127.0.0.3)",
    ]


def test_an_estimator_s_own_error_is_quoted(swarm):
    swarm.failures[1] = "cannot make the map"
    assert only_finding(swarm) == "Sensor 1 reports an error: cannot make the map."


def test_the_overview_has_the_model_and_who_is_never_heard(swarm, site):
    with site.path.open("a") as file:
        file.write("\ntransmitters: {a: {ssid: x}, ab: {ssid: y}, 'c, d': {ssid: z}}")
    swarm.reports = {0: {"step": "1"}, 1: {"learnt": "mean", "model of a": "mean -61"}}
    swarm.drivers, swarm.heard = {0: ""}, {"ab, c, d", ""}
    _, model, unheard = overview(swarm, load_site(site.path))
    assert model == "In use on sensor 1 (learnt: mean)\n  model of a: mean -61"
    assert unheard.startswith("No sensor hears 'a' now.")
    assert "\n" not in unheard
