"""What `kdgp watch` makes of a swarm's messages, on a clock that the test moves."""

import contextlib
import time
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("rclpy")

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from kdgp_msgs.msg import Status
from rclpy.duration import Duration
from rclpy.executors import TimeoutException
from std_msgs.msg import UInt32
from support.probe import PATIENCE

from kdgp_core import Model
from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.protocol.wire.signing import Signer
from kdgp_core.settings import Display, Protocol
from kdgp_ros.convert import site_map_to_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.live import listener, pacing, watching
from kdgp_tools.live.doctor import evidence
from kdgp_tools.site_files.file import load_site

FINGERPRINT = Signer(Model(bounds=(0, 0, 9, 9)), Protocol(), 0, 0, None).fingerprint
WELL, LISTENING = ["The swarm is well."], ["The doctor is listening."]


class Swarm:
    """Publishes as the sensors would, over DDS. It is also the clock, so a minute costs nothing."""

    def __init__(self, closing):
        self.now, self.publishers, self._closing = 1000.0, {}, closing

    def monotonic(self):
        return self.now

    def listen(self, namespace=""):
        self.listener = self._closing.enter_context(listener.listen("test", None, namespace))
        self.node = rclpy.create_node("swarm", context=self.listener.node.context)
        self._closing.callback(self.node.destroy_node)

    def watch(self, site=None, pace=None):
        self.listen("" if site else None)
        backdrop = {"title": "site", "display": Display()}
        self.watcher = watching.Watcher(self.listener, backdrop, site, 1.0, pace)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            # One turn at a time, since the listener's own deadline is on the clock that stands.
            self.listener.wait(1, until=iter([False, True]).__next__)

    def deliver(self, publisher):
        """Have the listener take all that this publisher has sent."""
        assert publisher.wait_for_all_acked(Duration(seconds=PATIENCE))
        with contextlib.suppress(TimeoutException):
            while True:
                task, *_ = self.listener.node.executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                task.result()  # raises what the callback did

    def send(self, topic, message):
        if topic not in self.publishers:
            self.publishers[topic] = self.node.create_publisher(type(message), topic, LATCHED_QOS)
            if not topic.endswith("site_map"):  # only one sensor's maps are followed
                self.until(self.publishers[topic].get_subscription_count)
        self.publishers[topic].publish(message)
        self.deliver(self.publishers[topic])

    def play(self, sensors, steps, namespace=""):
        """Have these sensors finish a step each second. Return the last news."""
        for step in steps:
            self.now += 1
            for sensor in sensors:
                status = Status(sensor=sensor, x=4.0 * sensor, finished_step=step, rounds=2)
                status.fingerprint = FINGERPRINT
                self.send(f"{namespace}/sensor_{sensor}/status", status)
                self.send(f"{namespace}/sensor_{sensor}/site_map", maps_of(step))
            news = self.watcher.news()
        return news

    def leave_publisher_behind(self, topic):
        """As a killed sensor does, which DDS lists until its lease is over."""
        del self.publishers[topic]

    def end(self):
        topics = list(self.publishers)
        for topic in topics:
            self.node.destroy_publisher(self.publishers.pop(topic))
        self.until(lambda: not any(map(self.listener.node.count_publishers, topics)))


def maps_of(step):
    axis, flat = np.array([0.0, 9.0]), np.ones((1, 2, 2))
    maps = SiteMap(axis, axis, -60 * flat, flat, (ModelInUse(-60.0, 8.0, 5.0, 0.0, 1.0, -99.0),))
    message = site_map_to_message(maps, [""])
    message.step = step
    return message


@pytest.fixture
def swarm(monkeypatch):
    with contextlib.ExitStack() as closing:
        swarm = Swarm(closing)
        for module in listener, pacing, watching, evidence:
            monkeypatch.setattr(module, "time", swarm)
        yield swarm


def test_a_sensor_that_dies_stays_on_the_map_and_is_not_its_own_twin_when_it_is_back(swarm):
    swarm.watch()
    assert swarm.play([0, 1, 2], range(1, 9))["findings"] == WELL
    news = swarm.play([1, 2], range(9, 21))
    assert news["floor"]["title"] == "site: sensor 1, step 20"
    assert news["floor"]["stopped"] == [[0, 0, 0]] and "Sensor 0 has stop" in news["findings"][0]

    swarm.leave_publisher_behind("/sensor_0/status")
    swarm.play([0], [0])
    news = swarm.play([0, 1, 2], range(21, 30))
    assert news["floor"]["title"] == "site: sensor 0, step 29" and not news["floor"]["stopped"]
    assert news["findings"] == WELL and [step for step, _ in news["rounds"]] == [*range(14, 30)]
    assert "Id 0 is used by more" in swarm.play([0, 1, 2], [30] * 65)["findings"][0]


@pytest.mark.parametrize(("driver_ends", "words"), [(2, "out of reach"), (7, "its driver runs")])
def test_a_driver_runs_only_if_it_has_outlived_its_estimator(swarm, driver_ends, words):
    swarm.watch()
    report = DiagnosticArray(status=[DiagnosticStatus(name="/sensor_0/rssi_driver")])
    for step in range(8):
        news = swarm.play([0, 1] if step < 2 else [1], [step])
        if step <= driver_ends:
            swarm.send("/diagnostics", report)
    assert words in news["findings"][0]


def test_a_map_is_credited_to_the_sensor_that_sent_it(swarm):
    swarm.watch()
    swarm.play([0, 1], range(1, 4))
    swarm.now += 5
    assert swarm.play([1], [9])["floor"]["title"] == "site: sensor 0, step 3"


@pytest.mark.parametrize("namespace", ["", "/kdgp_next"])
def test_the_next_swarm_is_followed_and_nothing_of_the_last_is_missed(swarm, namespace):
    swarm.watch()
    swarm.play([0, 1, 2], range(1, 21))
    swarm.end()
    news = swarm.play([], range(12))
    assert "is stale" in news["stale"] and "No sensor answers" in news["findings"][0]
    assert swarm.play([0, 1], [1], namespace)["findings"] == LISTENING
    news = swarm.play([0, 1], range(2, 9), namespace)
    assert (news["findings"], news["stale"], news["floor"]["stopped"]) == (WELL, "", [])
    assert news["rounds"] == [(step, 2) for step in range(1, 9)]


def test_no_board_is_missed_before_it_has_had_time_to_show_itself(swarm, tmp_path, monkeypatch):
    rows = [f"  - {{id: {n}, address: 127.0.0.1, position: [{4 * n}, {n}]}}" for n in range(2)]
    (tmp_path / "site.yaml").write_text("\n".join(["sensors:", *rows]))
    monkeypatch.setattr(listener, "has_profile", lambda: True)
    swarm.watch(load_site(tmp_path / "site.yaml"))
    news = swarm.play([0], range(9))
    assert (news["findings"], news["floor"]["stopped"]) == (LISTENING, [])
    news = swarm.play([0], range(9, 13))
    assert news["findings"][0].startswith("Sensor 1 (127.0.0.1) has stopped")
    assert news["floor"]["stopped"] == [[4, 1, 1]]


def test_its_own_swarm_may_take_long_to_start(swarm):
    swarm.watch(pace=lambda *_: None)
    assert swarm.play([], range(30))["findings"] == LISTENING


@pytest.mark.parametrize("answering", [[], [0]])
def test_silence_in_its_own_swarm_is_put_down_to_a_busy_computer(swarm, answering):
    swarm.watch(pace=lambda *_: None)
    assert swarm.play([0, 1], range(1, 9))["findings"] == WELL
    (finding,) = swarm.play(answering, [8] * 15)["findings"]
    assert "too busy" in finding
    assert swarm.play([0, 1], range(9, 17))["findings"] == WELL


def test_a_step_waits_for_its_period_for_every_sensor_and_at_times_for_one_map(swarm):
    source = SimpleNamespace(sensors=2, steps=9, readings=lambda step: step not in (3, 4))
    scenario = SimpleNamespace(source=source, protocol=SimpleNamespace(history=8))
    swarm.listen()
    node, asked = swarm.listener.node, [UInt32()]
    pacer = pacing.Pacer(swarm.listener, scenario, 1.0)
    (timer,) = node.timers
    (advance,) = (each for each in node.publishers if each.msg_type is UInt32)
    node.create_subscription(UInt32, "/field_sim/advance", asked.append, LATCHED_QOS)
    swarm.until(advance.get_subscription_count)

    def step_after(seconds, sensor, **status):
        swarm.now += seconds
        pacer.take_status(sensor, Status(**status))
        timer.callback()
        swarm.deliver(advance)
        return asked[-1].data

    assert [step_after(9, 0), step_after(9, 1, silent=[0]), step_after(0, 1)] == [0, 0, 1]
    assert [step_after(0, n, finished_step=1, digest=n) for n in (0, 1)] == [1, 1]
    assert step_after(1, 0, finished_step=1) == 2
    assert [step_after(9, 0, finished_step=2), step_after(9, 1, finished_step=1)] == [2, 2]
    assert [step_after(9, 1, finished_step=2, digest=digest) for digest in (7, 0)] == [2, 5]
