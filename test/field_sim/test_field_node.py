import functools
import signal
import subprocess
import sys
import time
import uuid

import numpy as np
import pytest

pytest.importorskip("rclpy")

import rclpy
from kdgp_msgs.msg import FieldMap, Measurement, Scan
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import UInt32
from support.plans import write_plan

from field_sim.source import make_source
from field_sim.world import World
from kdgp_core import Model
from kdgp_core.geometry.plan_file import read_floor_plan
from kdgp_core.reading import NOT_HEARD
from kdgp_ros.convert import map_from_message
from kdgp_ros.scans import levels_from_scan
from kdgp_ros.topics import LATCHED_QOS, MEASUREMENT_QOS

SOURCE = make_source(World(field="gp", sensors=2), Model(time_scale=5))


class Bench:
    """The node in its own process, and a node that listens to it."""

    def __init__(self):
        self.context = rclpy.Context()
        self.context.init()
        self.namespace = f"/test_{uuid.uuid4().hex}"
        self.node = rclpy.create_node("bench", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.process = None

    def start(self, **parameters):
        command = [sys.executable, "-m", "field_sim.node", "--ros-args"]
        command += ["-r", f"__ns:={self.namespace}", "-r", "/clock:=clock"]
        for name, value in {"field": "gp", "sensors": 2, "time_scale": 5, **parameters}.items():
            command += ["-p", f"{name}:={value}"]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)

    def listen(self, sensor):
        heard = []
        self.node.create_subscription(
            Measurement,
            f"sensor_{sensor}/measurement",
            lambda m: heard.append((m.step, sensor, m.x, m.y, m.value)),
            MEASUREMENT_QOS,
        )
        return heard

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + 60
        while not condition():
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            meanwhile()
            self.executor.spin_once(timeout_sec=0.02)

    def truth(self):
        """Subscribe, and wait for the truth. The node's answer shows that it has had its turn."""
        maps = []
        self.node.create_subscription(FieldMap, "truth", maps.append, LATCHED_QOS)
        self.until(lambda: maps)
        return maps[0]

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        errors = self.process.communicate(timeout=30)[1]
        assert self.process.returncode == 0
        assert "Traceback" not in errors
        return errors


@pytest.fixture
def bench():
    bench = Bench()
    yield bench
    bench.process.kill()
    bench.process.communicate()
    bench.node.destroy_node()
    bench.context.shutdown()


def expected(sensor, steps):
    return [SOURCE.readings(step)[sensor] for step in range(1, steps + 1)]


def test_a_late_sensor_misses_nothing_and_the_node_outlives_its_last_step(bench):
    first = bench.listen(0)
    bench.start(period=0.01, steps=4, grid_cells=9, unit="ppm")
    bench.until(lambda: bench.node.count_publishers("truth"))
    second = bench.listen(1)
    bench.until(lambda: len(first) == len(second) == 4)
    truth = bench.truth()
    assert (first, second) == (expected(0, 4), expected(1, 4))
    assert (truth.step, truth.unit, len(truth.variance)) == (4, "ppm", 0)
    x, y, field, _ = map_from_message(truth)
    assert np.array_equal(field, SOURCE.truth(4, x, y))
    assert "starting although" not in bench.stop()


def test_it_starts_without_an_absent_sensor_after_the_deadline(bench):
    bench.start(steps=1, subscriber_timeout=0.2)
    assert bench.truth().step == 1
    assert "2 sensors have not subscribed" in bench.stop()


def test_without_a_period_it_steps_on_request(bench):
    heard, _ = bench.listen(0), bench.listen(1)
    advance = bench.node.create_publisher(UInt32, "field_sim/advance", LATCHED_QOS)
    advance.publish(UInt32(data=2))
    bench.start(period=0, steps=5)
    assert bench.truth().step == 2
    advance.publish(UInt32(data=99))
    bench.until(lambda: len(heard) >= 5)
    assert heard == expected(0, 5)


def test_it_reads_at_the_latest_pose_and_skips_sensors_without_one(bench):
    lost, moving = bench.listen(0), bench.listen(1)
    odometry = [bench.node.create_publisher(Odometry, f"sensor_{r}/odom", 1) for r in (0, 1)]
    bench.start(period=0.02, use_odometry=True)

    def report(x):
        for publisher, east in zip(odometry, (float("nan"), x), strict=True):
            message = Odometry()
            message.pose.pose.position.x, message.pose.pose.position.y = east, 3.0
            publisher.publish(message)

    for x in (1.0, 8.0):
        bench.until(lambda x=x: moving and moving[-1][2] == x, meanwhile=lambda x=x: report(x))
        assert moving[-1] == SOURCE.read(moving[-1][0], 1, x, 3.0)
    assert not lost


def test_it_follows_simulated_time_through_a_pause_and_a_reset(bench):
    heard, _ = bench.listen(0), bench.listen(1)
    clock = bench.node.create_publisher(Clock, "clock", 1)
    bench.start(period=0.01, use_sim_time=True)
    now = 0

    def tick(milliseconds):
        nonlocal now
        now += milliseconds
        clock.publish(Clock(clock=Time(nanoseconds=now * 10**6).to_msg()))

    def run_to(count):
        bench.until(lambda: len(heard) >= count, meanwhile=lambda: tick(1))

    now = 100_000
    run_to(3)
    # Thirty periods pass on the wall clock while the simulated one stands still.
    paused_at = bench.truth().step
    bench.until(lambda: len(heard) == paused_at)
    quiet_until = time.monotonic() + 0.3
    bench.until(lambda: time.monotonic() > quiet_until, meanwhile=lambda: tick(0))
    assert len(heard) <= paused_at + 1  # one step may have been under way
    run_to(len(heard) + 1)

    now = 0
    bench.until(lambda: [m[0] for m in heard].count(3) == 2, meanwhile=lambda: tick(1))
    before = max(m[0] for m in heard)
    assert heard == expected(0, before) + expected(0, 3)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"positions": "[1, 1, 50, 1]"}, "outside the site"),
        ({"survey": "walk.csv", "use_odometry": True}, "unset use_odometry"),
    ],
)
def test_bad_input_ends_it_with_one_line(bench, parameters, message):
    bench.start(**parameters)
    errors = bench.process.communicate(timeout=60)[1]
    assert bench.process.returncode == 2
    assert message in errors
    assert errors.count("\n") == 1


def scans_of(bench, sensor, names):
    heard = []
    bench.node.create_subscription(
        Scan,
        f"sensor_{sensor}/scan",
        lambda m: heard.append((m.step, sensor, m.x, m.y, levels_from_scan(m, names))),
        MEASUREMENT_QOS,
    )
    return heard


def test_it_publishes_each_routers_level_or_silence_and_each_ones_truth(bench, tmp_path):
    path = write_plan(tmp_path, 255 - 255 * np.eye(10), resolution=1)
    names, routers = ["AP 1", "b"], [1.0, 1.0, 9.0, 9.0]
    world = World(field="radio", sensors=2, router=routers, sensitivity=-52)
    source = make_source(world, Model(transmitters=names), read_floor_plan(path))
    heard, truths = [scans_of(bench, sensor, names) for sensor in (0, 1)], {}
    for topic in "truth", "truth/AP_1", "truth/b":
        keep = functools.partial(truths.__setitem__, topic)
        bench.node.create_subscription(FieldMap, topic, keep, LATCHED_QOS)
    settings = {"transmitters": names, "router": routers, "sensitivity": -52, "floor_plan": path}
    bench.start(field="radio", period=0.01, steps=1, grid_cells=9, **settings)
    bench.until(lambda: all(heard) and len(truths) == 3)
    assert [scans[0] for scans in heard] == source.readings(1)
    assert 0 < np.isinf([scans[0][-1] for scans in heard]).sum() < 4
    x, y, strongest, _ = map_from_message(truths["truth"])
    each = [map_from_message(truths[topic]).mean for topic in ("truth/AP_1", "truth/b")]
    assert np.array_equal(each, source.truths(1, x, y))
    assert np.array_equal(strongest, np.max(each, axis=0))
    assert not bench.node.count_publishers("sensor_0/measurement")


def test_a_surveys_silence_goes_on_scan_alone(bench, tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text("x,y,rssi\n0,0,-50\n0,0,-200\n0,0,-52\n3,4,-70\n3,4,-71\n3,4,-72\n")
    scans, measurements, _ = scans_of(bench, 0, [""]), bench.listen(0), bench.listen(1)
    bench.start(survey=path, missing=-200, period=0.01)
    bench.until(lambda: len(scans) == 3 and len(measurements) == 2)
    assert [scan[-1] for scan in scans] == [-50, NOT_HEARD, -52]
    assert measurements == scans[::2]
