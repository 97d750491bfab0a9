"""The driver as a running process, over DDS."""

import itertools
import os

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Vector3Stamped
from kdgp_msgs.msg import Measurement
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Int16MultiArray
from support.hardware import (
    ACCESS_POINT,
    OTHER_POINT,
    PROC_HEADER,
    Bench,
    SerialRadio,
    StandInIw,
    bss,
    link,
    proc_row,
    station,
)

from kdgp_ros.topics import MEASUREMENT_QOS

NAMES = (f"/radio_{number}" for number in itertools.count())


class DriverBench(Bench):
    def drive(self, **parameters):
        self.namespace = next(NAMES)
        self.measurements = self.collect(
            Measurement, f"{self.namespace}/measurement", MEASUREMENT_QOS
        )
        self._reports = self.collect(DiagnosticArray, "/diagnostics", 10)
        self.iw = StandInIw(self.folder)
        usual = {"position": [3, 4], "reading_period": 0.1, "max_reading_age": 0.6}
        self.driver = self.start(
            "kdgp_node.rssi.node",
            self.namespace,
            **{**usual, "iw_program": str(self.iw.path), **parameters},
        )

    def publisher(self, kind, topic):
        return self.node.create_publisher(kind, f"{self.namespace}/{topic}", 1)

    def reads(self, value, meanwhile=lambda: None):
        self.measurements.clear()
        self.until(lambda: any(m.value == value for m in self.measurements), meanwhile)
        return self.measurements[-1]

    def drops(self, reason, words, meanwhile=lambda: None):
        """Wait until the driver has stopped publishing, for this reason."""

        def reported():
            return any(
                status.name == f"{self.namespace}/rssi_driver"
                and status.level == DiagnosticStatus.ERROR
                and words in status.message
                and f"dropped_{reason}" in [pair.key for pair in status.values]
                for report in self._reports
                for status in report.status
            )

        self._reports.clear()
        self.until(reported, meanwhile)


@pytest.fixture
def bench(tmp_path):
    bench = DriverBench(tmp_path)
    yield bench
    bench.close()


@pytest.fixture
def radio(tmp_path):
    radio = SerialRadio(tmp_path / "ttyUSB0", b"RSSI: -61\r\n")
    yield radio
    radio.unplug()


def test_a_serial_radio_is_read_reported_and_reopened(bench, radio):
    bench.drive(source="serial", serial_port=str(radio.path), frame_id="hall")
    message = bench.reads(-61)
    assert (message.step, message.x, message.y, message.header.frame_id) == (0, 3, 4, "hall")
    for line, reason, words in [
        (b"\xff\x00rst:0x1 boot\n", "unreadable", "check baud_rate and line_pattern"),
        (b"87\n", "not_dbm", "87 is outside"),
        (b"", "absent", "sent nothing"),
        (b"\xf8" * 300, "unreadable", "no line ends"),
    ]:
        radio.line = line
        bench.drops(reason, words)
    assert {message.value for message in bench.measurements} == {-61}
    radio.unplug()
    bench.drops("device", "plugged in")
    radio.line = b"-47.5 dBm\r"
    radio.plug()
    bench.reads(-47.5)
    assert bench.stop(bench.driver) == 0
    log = bench.driver.log.read_text()
    assert "Traceback" not in log
    assert "no reading (not_dbm" in log
    assert log.count("(not_dbm") <= 2  # throttled


def test_each_form_of_iw_link(bench):
    bench.drive(source="wifi_link")
    for output, status, reason, words in [
        ("Not connected.", 0, "absent", "not connected"),
        (f"Joined IBSS {ACCESS_POINT} (on wlan0)\n\tSSID: mesh", 0, "absent", "ad-hoc"),
        (link("0 dBm"), 0, "absent", "no signal level"),
        (link("70 dBm"), 0, "not_dbm", "70 is outside"),
        ("command failed: No such device (-19)", 237, "device", "No such device"),
    ]:
        bench.iw.answer("link", output, status)
        bench.drops(reason, words)
    assert not bench.measurements
    bench.iw.answer("link", link("-52 dBm"))
    bench.reads(-52)


def test_each_form_of_iw_station_dump(bench):
    bench.drive(source="wifi_station")
    bench.iw.answer("station dump", station("-58 dBm", inactive=9000))
    bench.drops("stale", "9.0 s ago")
    assert not bench.measurements
    for signal, value in [("-57 [-60, -59] dBm", -57), ("-56 dBm", -56)]:
        bench.iw.answer("station dump", station(signal))
        bench.reads(value)


def test_each_form_of_iw_scan(bench):
    bench.drive(source="wifi_scan", bssid=ACCESS_POINT)
    bench.iw.answer("scan dump", bss("-33.00 dBm", seen=25_000))
    busy = "command failed: Device or resource busy (-16)"
    for output, status, reason, words in [
        (bss("60/100"), 0, "not_dbm", "60/100"),
        (bss("-52.00 dBm", seen=28_000), 0, "stale", "28.0 s ago"),
        (bss("-52.00 dBm", OTHER_POINT), 0, "absent", "does not hear"),
        ("scan aborted!", 0, "device", "aborted"),
        ("command failed: Operation not permitted (-1)", 255, "device", "CAP_NET_ADMIN"),
        (busy, 240, "device", "busy"),
    ]:
        bench.iw.answer("scan", output, status)
        bench.drops(reason, words)
    assert not bench.measurements
    bench.iw.answer("scan dump", bss("-49.00 dBm"))  # another program's scan has ended
    bench.reads(-49)
    bench.iw.answer("scan", bss("-30.00 dBm", OTHER_POINT) + bss("-52.00 dBm"))
    bench.reads(-52)


def test_a_hanging_scan_holds_up_neither_diagnostics_nor_the_end(bench):
    StandInIw(bench.folder).script("scan", "exec sleep 600")
    bench.drive(source="wifi_scan", ssid="workshop", iw_timeout=600)
    bench.drops("absent", "sent nothing")
    assert bench.stop(bench.driver) == 0
    ((child, _),) = bench.iw.calls()
    with pytest.raises(ProcessLookupError):
        os.kill(int(child), 0)


def test_each_form_of_the_wireless_table(bench, tmp_path):
    table = tmp_path / "wireless"

    def show(row):
        (tmp_path / "new").write_text(PROC_HEADER + proc_row(-30, interface="xwlan0") + row)
        (tmp_path / "new").replace(table)

    bench.drive(source="wifi_proc", wireless_file=str(table))
    bench.drops("device", "cannot read")
    for row, reason, words in [
        (proc_row(0, mark=" "), "absent", "no signal level"),
        (proc_row(-52, mark=" "), "stale", "not been updated"),
        (proc_row(-256), "absent", "no signal level"),
        (proc_row(74), "not_dbm", "74, not dBm"),
        ("", "device", "not in the wireless table"),
    ]:
        show(row)
        bench.drops(reason, words)
    assert not bench.measurements
    show(proc_row(-52))
    bench.reads(-52)


def test_a_number_deep_in_a_topic_of_any_type(bench):
    bench.drive(source="topic", value_field="data[1]")
    bench.drops("absent", "nobody publishes")
    levels = bench.publisher(Int16MultiArray, "rssi")
    bench.reads(-66, lambda: levels.publish(Int16MultiArray(data=[-10, -66])))
    bench.drops("unreadable", "layout, data", lambda: levels.publish(Int16MultiArray(data=[-10])))


def test_a_topic_that_repeats_one_stamp_is_stale(bench):
    bench.drive(source="topic", value_topic="level", value_field="vector.z")
    message = Vector3Stamped()
    message.header.stamp.sec, message.vector.z = 5, -70.0
    levels = bench.publisher(Vector3Stamped, "level")
    bench.drops("stale", "repeats", lambda: levels.publish(message))
    assert len(bench.measurements) <= 1


def pose():
    message = PoseStamped()
    message.pose.position.x, message.pose.position.y = 7.0, -2.0
    return message


def odometry():
    message = Odometry()
    message.pose.pose = pose().pose
    return message


def fix(status=NavSatStatus.STATUS_FIX):
    # On the equator a degree is 111,319.5 m eastward and 110,574.3 m northward.
    place = {"latitude": -2 / 110_574.3, "longitude": 30 + 7 / 111_319.5}
    return NavSatFix(status=NavSatStatus(status=status), **place)


@pytest.mark.parametrize(
    ("source", "topic", "make"),
    [("pose", "pose", pose), ("odometry", "odom", odometry), ("gps", "fix", fix)],
)
def test_positions_from_a_topic_until_they_go_stale(bench, radio, source, topic, make):
    bench.drive(
        source="serial", serial_port=str(radio.path), position_source=source, origin=[0, 30]
    )
    bench.drops("no_position", "check position_topic")
    assert not bench.measurements
    positions = bench.publisher(type(make()), topic)
    message = bench.reads(-61, lambda: positions.publish(make()))
    assert (message.x, message.y) == pytest.approx((7, -2), abs=1e-3)
    useless = fix(NavSatStatus.STATUS_NO_FIX) if source == "gps" else make()
    useless.header.stamp.sec = 0 if source == "gps" else 5  # no fix, or a frozen stamp
    bench.drops("no_position", "stale", lambda: positions.publish(useless))


def test_a_bad_parameter_ends_the_driver_with_one_line(bench):
    bench.drive(source="bluetooth")
    assert bench.driver.wait(60) == 2
    (line,) = bench.driver.log.read_text().splitlines()
    assert line.startswith("error: source is 'bluetooth'; choose one of wifi_link, ")
