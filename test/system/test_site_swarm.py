"""Three sensors from one site file, each a driver and an estimator on its own pseudo-terminal."""

import csv
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from kdgp_msgs.msg import FieldMap, Status
from sensor_msgs.msg import PointCloud2
from support.hardware import Bench, SerialRadio

from kdgp_core.config.param_file import EVERY_NODE
from kdgp_ros.convert import map_from_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.site_files.file import load_site
from kdgp_tools.site_files.processes import sensor_processes

SITE = """\
version: 1
key_file: swarm.key
bounds: [0, 0, 20, 10]
mean: -60
signal_std: 10
length_scale: 5
offset_std: 1
step_period: 0.25
heartbeat_period: 0.25
grid_cells: 21
source: serial
max_reading_age: 1
sensors:
  - {id: 0, address: 127.0.0.1, position: [2, 0], serial_port: FOLDER/tty0}
  - {id: 1, address: 127.0.0.1, position: [10, 10], serial_port: FOLDER/tty1, neighbours: [0, 2]}
  - {id: 2, address: 127.0.0.1, position: [18, 0], serial_port: FOLDER/tty2}
"""
LEVELS = {(2, 0): -45, (10, 10): -62, (18, 0): -75}
LAUNCH = Path(__file__).resolve().parents[2] / "launch"
KDGP = [sys.executable, "-m", "kdgp_tools.cli"]


class SiteBench(Bench):
    def __init__(self, folder):
        super().__init__(folder)
        self.path = folder / "site.yaml"
        self.path.write_text(SITE.replace("FOLDER", str(folder)))
        (folder / "swarm.key").write_text("the key of the test site")
        self.site = load_site(self.path)
        self.radios = [
            SerialRadio(folder / f"tty{sensor}", b"RSSI %d\n" % level)
            for sensor, level in enumerate(LEVELS.values())
        ]
        self.statuses = [self.collect(Status, f"/sensor_{n}/status", LATCHED_QOS) for n in range(3)]

    def start_node(self, sensor, module, **changes):
        key = str(self.site.key_path())
        estimator, driver = sensor_processes(self.site, self.site.sensor(sensor), key_file=key)
        process = estimator if module == "estimator" else driver
        values = {**process.parameters[EVERY_NODE], **changes}
        return self.start(f"kdgp_node.{module}", process.namespace, **values)

    def start_sensor(self, sensor):
        return [self.start_node(sensor, module) for module in ("estimator", "rssi.node")]

    def launch(self, name, *arguments):
        command = ["ros2", "launch", "--noninteractive", LAUNCH / name]
        return self.run([*command, f"site:={self.path}", *arguments])

    def one_map(self):
        """Wait until all three publish a map of the same readings, and return those maps."""
        self.until(lambda: all(seen and seen[-1].columns == 3 for seen in self.statuses))
        heard = [self.collect(FieldMap, f"/sensor_{n}/map", LATCHED_QOS) for n in range(3)]

        def shared():
            return set.intersection(*({message.digest for message in each} for each in heard))

        self.until(shared)
        digest = min(shared())
        return [map_from_message(next(m for m in each if m.digest == digest)) for each in heard]

    def kdgp(self, *arguments):
        command = [*KDGP, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)

    def doctor_says(self, *sentences, options=()):
        """Ask again while discovery or a silence is still under way. Return the exit status."""
        for _ in range(5):
            result = self.kdgp("doctor", "--duration", 4, *options)
            if all(sentence in result.stdout for sentence in sentences):
                return result.returncode
        pytest.fail(result.stdout + result.stderr)


@pytest.fixture
def bench(tmp_path):
    bench = SiteBench(tmp_path)
    yield bench
    bench.close()
    for radio in bench.radios:
        radio.unplug()


def assert_shows_the_radios(x, y, mean):
    for (east, north), level in LEVELS.items():
        at = np.argmin(abs(y - north)), np.argmin(abs(x - east))
        assert mean[at] == pytest.approx(level, abs=1)


def test_three_sensors_reach_one_map_and_the_doctor_names_the_stopped_one(bench, tmp_path):
    sensors = [bench.start_sensor(sensor) for sensor in range(3)]
    first, *others = bench.one_map()
    assert_shows_the_radios(first.x, first.y, first.mean)
    for other in others:
        np.testing.assert_allclose(other.mean, first.mean, rtol=0, atol=1e-8)
        np.testing.assert_allclose(other.variance, first.variance, rtol=0, atol=1e-8)
    with_site = ("--site", bench.path)
    assert bench.doctor_says("The swarm is well", options=with_site) == 0
    edited = bench.path.with_name("edited.yaml")
    edited.write_text(bench.path.read_text() + "\nbaud_rate: 9600\n")
    assert bench.doctor_says("settings of sensors 0, 1 and 2", options=("--site", edited)) == 1
    (tmp_path / "new.key").write_text("a key that was never deployed")
    edited.write_text(bench.path.read_text().replace("swarm.key", "new.key"))
    assert bench.doctor_says("settings of sensors 0, 1 and 2", options=("--site", edited)) == 1

    for process in sensors[2]:
        bench.stop(process, signal.SIGKILL)
    bench.until(lambda: 2 in bench.statuses[1][-1].silent)
    assert bench.doctor_says("Sensor 2 (127.0.0.1) has stopped or", options=with_site) == 1
    bench.radios[0].unplug()
    assert bench.doctor_says("Sensor 2 has stopped or", "Its driver says: cannot read") == 1


def test_a_map_is_saved_and_readings_are_recorded_for_replay(bench, tmp_path):
    for sensor in range(3):
        bench.start_sensor(sensor)
    survey = tmp_path / "readings.csv"
    recorder = bench.run([*KDGP, "record", survey])
    bench.one_map()

    assert bench.kdgp("save", "--sensor", 2, "--out", tmp_path / "saved").returncode == 0
    with np.load(tmp_path / "saved" / "map.npz") as saved:
        assert (saved["format_version"], saved["unit"], *saved["sensors"]) == (1, "dBm", 2)
        assert_shows_the_radios(saved["x"], saved["y"], saved["mean"][0])
        table = np.genfromtxt(tmp_path / "saved" / "map.csv", delimiter=",", names=True)
        assert (table["x"][23], table["y"][23]) == pytest.approx((2, 1))
        np.testing.assert_allclose(table["std"] ** 2, saved["variance"].ravel())
    assert (tmp_path / "saved" / "map.png").read_bytes().startswith(b"\x89PNG")

    bench.until(
        lambda: survey.exists() and all(f"{v}" in survey.read_text() for v in LEVELS.values())
    )
    assert bench.stop(recorder) == 0
    rows = list(csv.DictReader(survey.read_text().splitlines()))
    assert {(float(row["x"]), float(row["y"])): float(row["value"]) for row in rows} == LEVELS
    assert len({(row["step"], row["sensor"]) for row in rows}) == len(rows)
    assert bench.kdgp("record", survey).returncode == 2  # never over a recording
    replay = bench.kdgp("simulate", "--survey", survey, "--value", "value", "--out", tmp_path / "o")
    assert replay.returncode == 0, replay.stderr
    replayed = np.genfromtxt(tmp_path / "o" / "measurements.csv", delimiter=",", names=True)
    assert sorted(replayed["value"]) == sorted(float(row["value"]) for row in rows)


def test_the_doctor_names_each_fault_of_running_nodes(bench, tmp_path):
    (tmp_path / "other.key").write_text("the key of another site")
    bench.start_node(0, "estimator", length_scale=4.0)
    bench.start_node(1, "estimator", neighbours=[0, 2, 3])
    bench.start_node(2, "estimator", key_file=str(tmp_path / "other.key"))
    bench.start_node(1, "rssi.node", position=[500.0, 0.0])
    for _ in range(2):
        values = {"sensor_id": 3, "use_sim_time": True, "bounds": [0, 0, 5, 5]}
        bench.start("kdgp_node.estimator", "/sensor_3", **values)
    bench.until(lambda: all(bench.statuses))
    status = bench.doctor_says(
        "Sensor 0 has another configuration than sensors 1 and 2",
        "Sensor 1 has another key than sensor 2",
        "Sensor 1 has its readings rejected: a position is outside",
        "Sensor 2 has had no readings. No driver answers",
        "Id 3 is used by more than one",
        "Sensor 3 has no clock",
    )
    assert status == 1


def test_with_nobody_there_the_commands_fail_and_leave_files_alone(bench, tmp_path):
    (tmp_path / "map.csv").write_text("earlier")
    assert bench.kdgp("save", "--timeout", 0.2, "--out", tmp_path).returncode == 1
    assert (tmp_path / "map.csv").read_text() == "earlier"
    assert bench.kdgp("record", "--duration", 0.2, tmp_path / "none.csv").returncode == 1
    assert not (tmp_path / "none.csv").exists()


@pytest.mark.skipif(
    not (shutil.which("ros2") and "kdgp" in os.environ.get("AMENT_PREFIX_PATH", "")),
    reason="needs `ros2 launch` and a sourced colcon install",
)
def test_the_launch_files_start_the_sensors_and_the_view(bench):
    launches = [bench.launch("sensor.launch.py", f"sensor:={sensor}") for sensor in range(3)]
    launches.append(bench.launch("view.launch.py", "rviz:=false"))
    clouds = bench.collect(PointCloud2, "/viewer/mean", LATCHED_QOS)
    first, *_ = bench.one_map()
    assert_shows_the_radios(first.x, first.y, first.mean)
    bench.until(lambda: clouds and clouds[-1].width)
    for launch in launches:
        assert bench.stop(launch) == 0
        assert "Traceback" not in launch.log.read_text()
