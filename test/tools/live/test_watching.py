"""What `kdgp watch` makes of a swarm's messages, on a clock that the test moves."""

from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from kdgp_msgs.msg import Status

from kdgp_core import Model
from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.protocol.wire.signing import Signer
from kdgp_core.settings import Display, Protocol
from kdgp_ros.convert import site_map_to_message
from kdgp_tools.live import listener, pacing, watching
from kdgp_tools.live.doctor import evidence
from kdgp_tools.site_files.file import load_site

FINGERPRINT = Signer(Model(bounds=(0, 0, 9, 9)), Protocol(), 0, 0, None).fingerprint
WELL, LISTENING = ["The swarm is well."], ["The doctor is listening."]


class Swarm:
    """Stands in for the clock, and for the node and the executor under a real `Listener`."""

    def __init__(self):
        self.now, self.publishers, self.subscriptions = 1000.0, {}, {}
        self.create_timer, self.create_publisher = Mock(), Mock()

    def monotonic(self):
        return self.now

    def spin_once(self, timeout_sec):
        self.now += timeout_sec

    def get_topic_names_and_types(self):
        return [(name, []) for name in {*self.publishers, *self.subscriptions}]

    def count_publishers(self, topic):
        return self.publishers.get(topic, 0)

    def create_subscription(self, kind, topic, take, qos):
        self.subscriptions[topic] = take
        return topic

    def destroy_subscription(self, topic):
        del self.subscriptions[topic]

    def watch(self, site=None, pace=None):
        self.listener = listener.Listener(self, self, "" if site else None)
        backdrop = {"title": "site", "display": Display()}
        self.watcher = watching.Watcher(self.listener, backdrop, site, 1.0, pace)

    def play(self, sensors, steps, namespace=""):
        """Have these sensors finish a step each second. Return the last news."""
        for step in steps:
            for sensor in sensors:
                self.publishers.setdefault(f"{namespace}/sensor_{sensor}/status", 1)
            self.listener.wait(1)
            for sensor in sensors:
                status = Status(sensor=sensor, x=4.0 * sensor, finished_step=step, rounds=2)
                status.fingerprint = FINGERPRINT
                for topic, message in ("status", status), ("site_map", maps_of(step)):
                    self.subscriptions.get(f"{namespace}/sensor_{sensor}/{topic}", id)(message)
            news = self.watcher.news()
        return news


def maps_of(step):
    axis, flat = np.array([0.0, 9.0]), np.ones((1, 2, 2))
    maps = SiteMap(axis, axis, -60 * flat, flat, (ModelInUse(-60.0, 8.0, 5.0, 0.0, 1.0, -99.0),))
    message = site_map_to_message(maps, [""])
    message.step = step
    return message


@pytest.fixture
def swarm(monkeypatch):
    swarm = Swarm()
    for module in listener, pacing, watching, evidence:
        monkeypatch.setattr(module, "time", swarm)
    return swarm


def test_a_sensor_that_dies_stays_on_the_map_and_is_not_its_own_twin_when_it_is_back(swarm):
    swarm.watch()
    assert swarm.play([0, 1, 2], range(1, 9))["findings"] == WELL
    news = swarm.play([1, 2], range(9, 21))
    assert news["floor"]["title"] == "site: sensor 1, step 20"
    assert news["floor"]["stopped"] == [[0, 0, 0]] and "Sensor 0 has stop" in news["findings"][0]

    swarm.publishers["/sensor_0/status"] = 2  # DDS still lists the dead one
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
            swarm.subscriptions["/diagnostics"](report)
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
    swarm.publishers.clear()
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
    swarm.watch(pace=Mock())
    assert swarm.play([], range(30))["findings"] == LISTENING


def test_a_step_waits_for_its_period_for_every_sensor_and_at_times_for_one_map(swarm):
    source = Mock(sensors=2, steps=9, readings=lambda step: step not in (3, 4))
    scenario = SimpleNamespace(source=source, protocol=Mock(history=8))
    pacer = pacing.Pacer(listener.Listener(swarm, swarm), scenario, 1.0)
    tick, publish = swarm.create_timer.call_args.args[1], swarm.create_publisher().publish

    def step_after(seconds, sensor, **status):
        swarm.now += seconds
        pacer.take_status(sensor, Status(**status))
        tick()
        return publish.call_args.args[0].data if publish.called else 0

    assert [step_after(9, 0), step_after(9, 1, silent=[0]), step_after(0, 1)] == [0, 0, 1]
    assert [step_after(0, n, finished_step=1, digest=n) for n in (0, 1)] == [1, 1]
    assert step_after(1, 0, finished_step=1) == 2
    assert [step_after(9, 0, finished_step=2), step_after(9, 1, finished_step=1)] == [2, 2]
    assert [step_after(9, 1, finished_step=2, digest=digest) for digest in (7, 0)] == [2, 5]
