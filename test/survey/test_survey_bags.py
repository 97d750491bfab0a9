"""A robot drives x = t, y = 2 in the map, and reads -50 - t at each half second."""

import contextlib
import math
import shutil
import sqlite3
from itertools import chain
from pathlib import Path

import numpy as np
import pytest

from kdgp_core import InputError
from kdgp_survey.formats import bag_files

rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")

STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
for name, text in {
    "kdgp_msgs/msg/Scan": (Path(__file__).parents[2] / "src/kdgp_msgs/msg/Scan.msg").read_text(),
    "wifi/msg/Network": "string bssid\nint32 rssi\nint32 channel",
    "wifi/msg/Networks": "std_msgs/Header header\nwifi/Network[] networks",
}.items():
    STORE.register(typesys.get_types_from_msg(text, name))
TIMES = np.arange(9) + 0.5
FLOAT, POSE, ODOMETRY = "std_msgs/Float32", "geometry_msgs/PoseStamped", "nav_msgs/Odometry"


def message(kind, **given):
    """Build a message from the fields given, with dicts for the nested ones."""
    kind = kind if "/msg/" in kind else kind.replace("/", "/msg/")
    values = {}
    for name, (node, detail) in STORE.fielddefs[kind][1]:
        if node.name == "BASE":
            values[name] = given.get(name, "" if detail[0] == "string" else 0)
        elif node.name == "NAME":
            values[name] = message(detail, **given.get(name, {}))
        elif detail[0][0].name == "NAME":
            values[name] = [message(detail[0][1], **item) for item in given.get(name, [])]
        else:
            items = given.get(name, [0.0] * detail[1])
            values[name] = items if detail[0][1][0] == "string" else np.array(items, float)
    return STORE.types[kind](**values)


def header(time, frame=""):
    return {"stamp": {"sec": 100 + int(time), "nanosec": int(time % 1 * 1e9)}, "frame_id": frame}


def readings(topic="/rssi", shift=0):
    return [(topic, t, message(FLOAT, data=shift - 50 - t)) for t in TIMES]


def track(topic, kind, y=2):
    poses = [{"position": {"x": t, "y": y}} for t in range(10)]
    poses = poses if kind == POSE else [{"pose": pose} for pose in poses]
    return [(topic, t, message(kind, header=header(t), pose=pose)) for t, pose in enumerate(poses)]


def link(time, parent, child, x, y, yaw=0.0):
    transform = {
        "translation": {"x": x, "y": y},
        "rotation": {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)},
    }
    links = [{"header": header(time, parent), "child_frame_id": child, "transform": transform}]
    return "/tf", time, message("tf2_msgs/TFMessage", transforms=links)


# The odometry frame is turned left by a right angle, and the antenna sits 1 m ahead of the base.
TF = [
    *(link(t, "map", "odom", 0, 2, math.pi / 2 + 2 * math.pi * (t % 2)) for t in (0, 9)),
    *(link(t, "odom", "base_link", 0, -t) for t in range(10)),
    link(0, "base_link", "antenna", 1, 0),
]


@pytest.fixture
def bag(tmp_path):
    def write(*groups, storage="MCAP", compression=None):
        path = tmp_path / f"bag{len(list(tmp_path.iterdir()))}"
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
        with writer:
            connections = {}
            for topic, time, item in sorted(chain(*groups), key=lambda entry: entry[1]):
                kind = item.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
                writer.write(
                    connections[topic], int((5000 + time) * 1e9), STORE.serialize_cdr(item, kind)
                )
        return path

    return write


def check(survey, y=2):
    assert survey.positions == pytest.approx(np.column_stack([TIMES, np.full(9, y)]))
    assert survey.levels[:, 0].tolist() == (-50 - TIMES).tolist()


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("MCAP", "STORAGE"), ("SQLITE3", None), ("SQLITE3", "FILE"), ("SQLITE3", "MESSAGE")],
)
def test_any_storage_is_read_also_without_its_metadata(bag, command, storage, compression):
    path = bag(readings(), track("/odom", ODOMETRY), storage=storage, compression=compression)
    (path / "metadata.yaml").unlink()
    (file,) = path.iterdir()
    check(command(path))
    check(command(file, "--value rssi"))
    assert list(path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("limit", "compression"),
    [("MAX_CHUNK_BYTES", "STORAGE"), ("MAX_FILE_BYTES", "FILE"), ("MAX_CHUNK_BYTES", "MESSAGE")],
)
def test_a_bag_that_expands_too_far_is_refused(bag, command, monkeypatch, limit, compression):
    storage = "MCAP" if compression == "STORAGE" else "SQLITE3"
    path = bag(readings(), track("/odom", ODOMETRY), storage=storage, compression=compression)
    monkeypatch.setattr(bag_files, limit, 100)
    with pytest.raises(InputError, match="expands past"):
        command(path)


def test_a_pose_comes_before_odometry_and_a_goal_is_no_track(bag, command):
    tracks = track("/pose", POSE), track("/odom", ODOMETRY, 7), track("/goal_pose", POSE, 9)
    path = bag(readings(), *tracks)
    check(command(path))
    check(command(path, "--x /odom"), y=7)
    with pytest.raises(InputError, match=r"no topic '/wifi'; give --value one of .*'/rssi'"):
        command(path, "--value /wifi")


def test_tf_is_followed_to_its_root(bag, command):
    path = bag(readings("rssi"), TF, track("odom", ODOMETRY, 7))
    check(command(path, "--value /rssi.data --x /odom"), y=7)
    check(command(path))
    check(command(path, "--x antenna"), y=3)


def test_a_fix_gives_degrees_and_no_fix_gives_nothing(bag, command):
    fixes = [
        (
            "/fix",
            t,
            message(
                "sensor_msgs/NavSatFix",
                latitude=45 + (t == 4),
                longitude=7 + t / 1000,
                status={"status": -(t == 4)},
            ),
        )
        for t in range(10)
    ]
    survey = command(bag(readings(), fixes))
    assert survey.origin == pytest.approx((45, 7.0005))
    assert survey.positions[:, 0] == pytest.approx(78.85 * (TIMES - 0.5), rel=1e-4)


def test_each_topic_is_a_transmitter_placed_by_its_own_robot(bag, command):
    tracks = track("/a/odom", ODOMETRY), track("/b/odom", ODOMETRY, 7)
    survey = command(bag(readings("/a/rssi"), readings("/b/rssi", -20), *tracks), "--value /*/rssi")
    assert survey.transmitters == ("/a/rssi", "/b/rssi")
    assert survey.positions[:, 1].tolist() == [2] * 9 + [7] * 9


def test_a_list_of_networks_is_a_scan_placed_by_its_stamp_however_late(bag, command):
    def scan(t):
        networks = [{"bssid": "a", "rssi": -50}, {"bssid": "b", "rssi": -70}][: 1 + (t > 1)]
        return "/wifi", t + 3, message("wifi/Networks", header=header(t), networks=networks)

    survey = command(bag([scan(t) for t in TIMES], track("/pose", POSE)))
    assert survey.positions[:, 0] == pytest.approx(TIMES)
    assert survey.levels.tolist() == [[-50, -np.inf]] + [[-50, -70]] * 8


def test_a_bag_of_a_swarm_is_a_recording(bag, command):
    def scan(sensor, step):
        look = {"step": step, "x": sensor, "heard": ["hall"], "levels": [-60], "silent": ["lab"]}
        return f"/sensor_{sensor}/scan", step, message("kdgp_msgs/Scan", **look)

    survey = command(bag([scan(sensor, step) for sensor in (0, 1) for step in (4, 5)]))
    assert (survey.transmitters, survey.silences) == (("hall", "lab"), 4)
    assert survey.schedule.tolist() == [[4, 0], [5, 0], [4, 1], [5, 1]]


def test_a_bag_gives_positions_to_a_table(bag, log):
    rows = [f"{5000 + t},{-50 - t}" for t in TIMES]
    check(log(["time,rssi", *rows], f"--positions {bag(track('/odom', ODOMETRY))}"))


def moved(links, topic):
    return [(topic, time, item) for _, time, item in links]


def test_each_robot_has_its_own_tf(bag, command):
    other = [link(t, "map", "odom", 0, 7) for t in (0, 9)]
    other += [link(t, "odom", "base_link", t, 0) for t in range(10)]
    trees = moved(other, "/b/tf"), moved(TF, "/a/tf")
    path = bag(readings("/a/rssi"), readings("/b/rssi"), readings(), *trees)
    check(command(path, "--value /a/rssi"))
    check(command(path, "--value /b/rssi"), y=7)
    check(command(path, "--value /rssi --x /b/tf"), y=7)
    with pytest.raises(InputError, match="give --x a TF frame, or one of"):
        command(path, "--value /rssi")


def test_a_frame_above_the_map_changes_nothing(bag, command):
    above = moved([link(0, "utm", "map", 5e5, 4e6)], "/tf_static")
    check(command(bag(readings(), TF, above, track("/odom", ODOMETRY, 7))))


def test_robots_with_a_map_each_meet_in_the_frame_above(bag, command):
    links = [link(0, "world", f"{robot}/map", 0, y) for robot, y in (("a", 2), ("b", 7))]
    links += [link(t, f"{r}/map", f"{r}/base_link", t, 0) for r in "ab" for t in range(10)]
    check(command(bag(readings("/b/rssi"), links)), y=7)


def test_a_killed_recorder_leaves_readings_in_its_write_ahead_log(bag, command):
    path = bag(readings(), track("/odom", ODOMETRY), storage="SQLITE3")
    (path / "metadata.yaml").unlink()
    with contextlib.closing(sqlite3.connect(next(path.iterdir()), isolation_level=None)) as writer:
        late = "FROM messages WHERE timestamp > 5004e9"
        rows = writer.execute(f"SELECT * {late}").fetchall()
        writer.executescript(f"DELETE {late}; PRAGMA journal_mode=WAL")
        writer.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        killed = shutil.copytree(path, path.with_name("killed"))
    before = {file: file.read_bytes() for file in killed.iterdir()}
    check(command(killed))
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_service_events_are_passed_over(tmp_path, command, storage):
    path, plugin = tmp_path / "bag", rosbag2.StoragePlugin[storage]
    with rosbag2.Writer(path, version=9, storage_plugin=plugin) as writer:
        events = writer.add_connection(
            "/reset_wifi/_service_event",
            "std_srvs/srv/SetBool_Event",
            msgdef="bool data\n---\nbool success\nstring message\n",
            rihs01="RIHS01_" + "0" * 64,
        )
        writer.write(events, 5000 * 10**9, b"\0\1\0\0")
        for group in readings(), track("/odom", ODOMETRY):
            kind = group[0][2].__msgtype__
            topic = writer.add_connection(group[0][0], kind, typestore=STORE)
            for _, time, item in group:
                writer.write(topic, int((5000 + time) * 1e9), STORE.serialize_cdr(item, kind))
    check(command(path))
