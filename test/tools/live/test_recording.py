"""`kdgp record` and `kdgp save`, with the test as the swarm."""

import csv
import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from kdgp_msgs.msg import FieldMap, Measurement, SiteMap, Status
from support.plans import load_as_map_server

from field_sim.replay import Replay
from kdgp_core import GridMap, estimator
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_core.settings import Display
from kdgp_ros.convert import map_to_message, site_map_to_message
from kdgp_ros.scans import scan_to_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_survey import SurveyOptions, read_survey
from kdgp_tools.live.listener import listen
from kdgp_tools.live.recording import record_to
from kdgp_tools.live.saving import fetch_map, write_map

NAMES = ['=hall, "1st"', "007", "'Café $x$"]


def scan(x, levels, names=NAMES):
    message = scan_to_message(names, levels)
    message.x = float(x)
    return message


def test_one_transmitter_has_no_column_and_each_scan_is_written_once(tmp_path):
    with record_to(tmp_path / "a.csv") as recording:
        recording.add_measurement(0, Measurement(x=1.0, value=-50.0))
        recording.add_scan(0, scan(1, [-50.0], ["router"]))
        recording.add_scan(0, scan(1, [-50.0], ["router"]))
        recording.add_measurement(0, Measurement(x=1.0, value=-50.0))
        recording.add_measurement(1, Measurement(x=2.0, value=-50.0))
        recording.add_measurement(1, Measurement(x=2.0, value=-math.inf))  # a fault
        recording.add_scan(2, scan(math.nan, [-50.0], ["router"]))
        recording.add_scan(2, scan(3, [NOT_HEARD], [""]))
    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "step,sensor,x,y,value",
        "1,0,1.0,0.0,-50.0",
        "2,0,1.0,0.0,-50.0",
        "2,1,2.0,0.0,-50.0",
        "2,2,3.0,0.0,silent",
    ]


def test_transmitters_and_silences_replay_with_no_options(tmp_path):
    looks = {
        (1, 0): (-41.5, NOT_LISTENED, NOT_LISTENED),  # the column is added after this one
        (1, 1): (-60.0, -70.0, NOT_HEARD),
        (1, 2): (NOT_HEARD, NOT_HEARD, NOT_HEARD),
        (2, 1): (NOT_LISTENED, -71.0, NOT_HEARD),
        (2, 2): (NOT_HEARD, -88.0, NOT_HEARD),
    }
    with record_to(tmp_path / "a.csv") as recording:
        for (_, sensor), levels in looks.items():
            recording.add_scan(sensor, scan(5 * sensor, levels))
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
    assert "\"'=hall" in (tmp_path / "a.csv").read_text(encoding="utf-8")
    replay = Replay(read_survey(SurveyOptions(str(tmp_path / "a.csv"))).select(NAMES))
    replayed = {(r.step, r.sensor): r.value for step in (1, 2) for r in replay.readings(step)}
    np.testing.assert_equal(replayed, looks)


def save(folder, kind, topic, message):
    with listen("test", None) as listener:
        node = listener.node
        status = node.create_publisher(Status, "/sensor_4/status", LATCHED_QOS)
        node.create_timer(0.05, lambda: status.publish(Status(sensor=4, x=1.0, y=1.0)))
        node.create_publisher(kind, f"/sensor_4/{topic}", LATCHED_QOS).publish(message)
        write_map(*fetch_map(listener, None, 60, Display()), folder)
    with (folder / "map.csv").open(encoding="utf-8") as file, np.load(folder / "map.npz") as arrays:
        return dict(arrays), list(csv.DictReader(file))


X, Y = np.linspace(0, 10, 11), np.linspace(0, 4, 5)
FADING = -40 - 6 * X + 0 * Y[:, None]


def test_every_transmitters_map_and_the_coverage_are_saved(tmp_path):
    means = np.array([FADING, np.full_like(FADING, -95)])
    model = estimator.ModelInUse(-70, 10, 3, 1, 1, -96)
    maps = estimator.SiteMap(X, Y, means, 4 + 0 * means, (model, model))
    (tmp_path / "transmitters.csv").write_text("name,x,y,radius\nof an earlier map,1,1,1\n")
    arrays, rows = save(tmp_path, SiteMap, "site_map", site_map_to_message(maps, NAMES[:2]))
    assert not (tmp_path / "transmitters.csv").exists()
    assert (*arrays["transmitters"], *arrays["sensors"]) == (*NAMES[:2], 4)
    np.testing.assert_array_equal(arrays["means"], means)
    np.testing.assert_array_equal(arrays["mean"], maps.strongest().mean[None])
    assert (rows[0]["transmitter"], rows[10]["transmitter"]) == (f"'{NAMES[0]}", "007")
    assert (rows[0]["mean"], rows[0]["std"]) == (f"{FADING[0, 0]:g}", "2")
    assert rows[10][f"mean {NAMES[0]}"] == "-100"
    assert float(rows[10]["mean"]) == pytest.approx(-95, abs=0.1)
    dead, _, _ = load_as_map_server(tmp_path / "coverage.yaml")
    assert (dead[0, 0], dead[0, -1]) == (0, 100)


def test_a_board_of_the_earlier_release_is_saved_too(tmp_path):
    message = map_to_message(GridMap(X, Y, FADING, 4 + 0 * FADING), 9, "dBm", "site")
    arrays, rows = save(tmp_path, FieldMap, "map", message)
    assert (arrays["step"], arrays["frame_id"], list(rows[0])) == (
        9,
        "site",
        [*"xy", "mean", "std"],
    )
    np.testing.assert_array_equal(arrays["mean"][0], FADING)
