"""The driver as a running process, over DDS."""

import itertools
import json
import os
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import (
    PoseStamped,
    PoseWithCovarianceStamped,
    TransformStamped,
    Vector3Stamped,
)
from kdgp_msgs.msg import Measurement, Scan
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
    multi_link,
    point,
    proc_row,
    station,
)

from kdgp_node.rssi.transmitters import Transmitter, driver_parameters
from kdgp_ros.topics import LATCHED_QOS, MEASUREMENT_QOS

NAMES = (f"/radio_{number}" for number in itertools.count())


class DriverBench(Bench):
    def drive(self, **parameters):
        self.namespace = next(NAMES)
        self.measurements = self.collect(
            Measurement, f"{self.namespace}/measurement", MEASUREMENT_QOS
        )
        self.scans = self.collect(Scan, f"{self.namespace}/scan", MEASUREMENT_QOS)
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

    def sees(self, heard, silent=()):
        def last_is_it():
            scan = self.scans[-1]
            levels = dict(zip(scan.heard, scan.levels, strict=True))
            return (levels, scan.silent) == (heard, list(silent))

        self.scans.clear()
        self.until(lambda: self.scans and last_is_it())

    def warns(self, words):
        self.drops("device", words, level=DiagnosticStatus.WARN)

    def drops(self, reason, words, meanwhile=lambda: None, level=DiagnosticStatus.ERROR):
        """Wait until the driver has stopped publishing, for this reason."""

        def reported():
            return any(
                status.name == f"{self.namespace}/rssi_driver"
                and status.level == level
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


def test_a_multi_link_connection_is_known_by_any_of_its_bssids(bench):
    bench.drive(source="wifi_link", bssid=OTHER_POINT)
    bench.iw.answer("link", multi_link("-48 dBm"))
    bench.reads(-48)
    bench.sees({"": -48})


def test_one_scan_serves_every_transmitter_and_only_a_whole_one_is_silence(bench):
    listed = [Transmitter("hall, 1st", bssid=["02:00:00:AA:*"]), Transmitter("y", ssid="a, b")]
    bench.drive(source="wifi_scan", **driver_parameters(listed))
    bench.iw.answer("scan", bss("-52.00 dBm") + bss("-70.00 dBm", "02:00:00:cc:00:01", "a, b"))
    bench.sees({"hall, 1st": -52, "y": -70})
    bench.iw.answer("scan")
    bench.sees({}, silent=["hall, 1st", "y"])
    bench.iw.answer("scan dump", bss("-49.00 dBm"))
    bench.iw.answer("scan", "command failed: Device or resource busy (-16)", 240)
    bench.sees({"hall, 1st": -49})
    assert not bench.measurements


def test_serial_senders_are_told_apart_in_each_usual_form(bench, radio):
    listed = [Transmitter("a", sender=["50", "02:00:00:00:00:0A"]), Transmitter("b", sender=["7"])]
    radio.line = b"+RCV=50,5,HELLO,-67,9\r\n+RCV=7,2,HI,-101,-4\r\n"
    bench.drive(source="serial", serial_port=str(radio.path), **driver_parameters(listed))
    bench.sees({"a": -67, "b": -101})
    radio.line = b"+RCV=50,5,HELLO,-66,9\r\n"
    bench.sees({"a": -66}, silent=["b"])
    radio.line = b"CSI_DATA,12,02:00:00:00:00:0a,-65,11,1,7\n"
    bench.sees({"a": -65})  # a Wi-Fi sniffer says nothing of a LoRa sender


def test_nameless_serial_forms_and_an_error_of_termios(bench, radio, tmp_path, monkeypatch):
    # The kernel's own error needs an adapter pulled in the instant in which it is opened.
    (tmp_path / "sitecustomize.py").write_text(
        "import termios\n"
        "real, errors = termios.tcflush, [termios.error(5, 'Input/output error'), KeyError()]\n"
        "def tcflush(*arguments):\n"
        "    if errors:\n"
        "        raise errors.pop()\n"
        "    real(*arguments)\n"
        "termios.tcflush = tcflush\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    bench.drive(source="serial", serial_port=str(radio.path))
    for line, value in [
        (b"+EVT:RXP2P:-68:9:48454C4C4F\r\n", -68),
        (b"RssiValue=-69 dBm, SnrValue=9\r\n", -69),
        (b"+CSQ: 23,99\r\n", -67),
    ]:
        radio.line = line
        bench.reads(value)
    assert "failed with KeyError()" in bench.driver.log.read_text()
    radio.line = b"+EVT:RXP2P RECEIVE TIMEOUT\r\n"
    bench.sees({}, silent=[""])


def test_each_form_of_iw_station_dump(bench):
    bench.drive(source="wifi_station")
    bench.iw.answer("station dump", station("-58 dBm", inactive=9000))
    bench.drops("stale", "9.0 s ago")
    assert not bench.measurements
    for signal, value in [("-57 [-60, -59] dBm", -57), ("-56 dBm", -56)]:
        bench.iw.answer("station dump", station(signal))
        bench.reads(value)


def test_each_form_of_iw_scan(bench):
    bench.drive(source="wifi_scan", bssid=ACCESS_POINT, report_silence=False)
    bench.iw.answer("scan dump", bss("-33.00 dBm", seen=25_000))
    busy = "command failed: Device or resource busy (-16)"
    for output, status, reason, words in [
        (bss("60/100"), 0, "not_dbm", "60/100"),
        (bss("-52.00 dBm", seen=800), 0, "stale", "0.8 s ago"),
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
    bench.warns("busy")
    bench.iw.answer("scan", bss("-30.00 dBm", OTHER_POINT) + bss("-52.00 dBm"))
    bench.reads(-52)


def test_a_slow_scan_gives_each_level_the_position_at_which_it_was_heard(bench):
    listed = [Transmitter("early", bssid=[ACCESS_POINT]), Transmitter("late", bssid=[OTHER_POINT])]
    StandInIw(bench.folder).air(point(-42, 2412), point(-70, 5765, OTHER_POINT), link=ACCESS_POINT)
    bench.drive(
        source="wifi_scan", find_channels=False, position_source="pose", **driver_parameters(listed)
    )
    poses, message = bench.publisher(PoseStamped, "pose"), PoseStamped()

    def drive_with_the_clock():
        message.pose.position.x = time.clock_gettime(time.CLOCK_BOOTTIME)
        poses.publish(message)

    def places():
        return {(*scan.heard, *scan.levels): scan.x for scan in bench.scans}

    bench.until(lambda: {("early", -42), ("late", -70)} <= set(places()), drive_with_the_clock)
    assert not any(scan.silent for scan in bench.scans)
    table = json.loads((bench.folder / "table.json").read_text()).values()
    heard_at = {entry["level"]: entry["heard"] for entry in table}
    assert places()["late", -70] == pytest.approx(heard_at[-70], abs=1)
    assert places()["early", -42] == pytest.approx(heard_at[-42], abs=1)


def test_the_driver_loads_no_scipy(bench):
    bench.drive(source="wifi_scan", ssid="workshop", position_source="gps", origin=[0, 30])
    bench.iw.answer("scan", bss("-52.00 dBm"))
    positions = bench.publisher(NavSatFix, "fix")
    bench.reads(-52, lambda: positions.publish(fix()))
    loaded = Path(f"/proc/{bench.driver.pid}/maps").read_text()
    assert "/numpy/" in loaded
    assert "/scipy/" not in loaded


def test_a_hanging_scan_holds_up_neither_diagnostics_nor_the_end(bench):
    StandInIw(bench.folder).script("scan", "exec sleep 600")
    bench.drive(source="wifi_scan", ssid="workshop", iw_timeout=600)
    bench.drops("absent", "sent nothing")
    assert bench.stop(bench.driver) == 0
    (child,) = (child for child, words in bench.iw.calls() if " scan" in words)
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


def test_a_localisers_last_pose_holds_until_the_localiser_ends(bench, radio):
    amcl = bench.node.create_publisher(PoseWithCovarianceStamped, "/amcl_pose", LATCHED_QOS)
    message = PoseWithCovarianceStamped()
    message.pose.pose = pose().pose
    amcl.publish(message)  # once, before the driver starts
    bench.drive(
        source="serial",
        serial_port=str(radio.path),
        position_source="pose",
        position_topic="/amcl_pose",
        max_position_age=0.3,
    )
    bench.until(lambda: len(bench.measurements) >= 10)
    assert {(each.x, each.y) for each in bench.measurements} == {(7, -2)}
    bench.node.destroy_publisher(amcl)
    bench.drops("no_position", "stale")


def test_positions_from_tf(bench, radio):
    tree = pytest.importorskip("tf2_msgs.msg", reason="the ROS wheels have no tf2_msgs").TFMessage

    def transform(parent, child, x, turned=False):
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.transform.translation.x = parent, x
        message.transform.rotation.z = message.transform.rotation.w * turned
        return message

    bench.drive(
        source="serial", serial_port=str(radio.path), position_source="tf", base_frame="antenna"
    )
    static = bench.node.create_publisher(tree, "/tf_static", LATCHED_QOS)
    static.publish(tree(transforms=[transform("base_link", "antenna", 0.5)]))
    bench.drops("no_position", "base_frame")
    moving = bench.node.create_publisher(tree, "/tf", 10)
    links = [transform("map", "odom", 7.0, turned=True), transform("odom", "base_link", 2.0)]
    message = bench.reads(-61, lambda: moving.publish(tree(transforms=links)))
    assert (message.x, message.y) == pytest.approx((7, 2.5))
    bench.drops("no_position", "stale", lambda: moving.publish(tree(transforms=links[:1])))


def test_a_bad_parameter_ends_the_driver_with_one_line(bench):
    bench.drive(source="bluetooth")
    assert bench.driver.wait(60) == 2
    (line,) = bench.driver.log.read_text().splitlines()
    assert line.startswith("error: source is 'bluetooth'; choose one of wifi_link, ")
