"""The gate over DDS, with the test in the bridge's place and a script in the place of `gz`."""

import math
import os
import time
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, Vector3
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger
from support.probe import probing, seconds

from kdgp_core.config.param_file import EVERY_NODE
from kdgp_tools.processes.process import Process

GZ = '#!/bin/sh\nfor last; do :; done; echo "$last" > "$0.request"; cat "$0.answer"\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    (folder / "gz").write_text(GZ)
    (folder / "gz").chmod(0o755)
    return folder


@pytest.fixture(scope="module")
def probe(folder):
    with pytest.MonkeyPatch.context() as patch, probing(folder) as probe:
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        probe.start(Process("gate", "gazebo_gate", {EVERY_NODE: {"mobile": 1, "top_speed": 5}}))
        yield probe


@pytest.fixture(scope="module")
def play(probe):
    """Return a function that sends ticks, in ms, until the last is back. It gives all that came."""
    ticks, clock = (
        probe.listen(Clock, "/clock"),
        probe.node.create_publisher(Clock, "/gazebo/clock", 1),
    )

    def send(millisecond):
        clock.publish(Clock(clock=Time(nanoseconds=millisecond * 10**6).to_msg()))

    def play(milliseconds, hold=True):
        ticks.clear()
        for millisecond in milliseconds:
            send(millisecond)
            time.sleep(0.001)  # the pace of a paused Gazebo
        last = milliseconds[-1] / 1e3
        probe.until(
            lambda: (hold and send(milliseconds[-1])) or last in [seconds(t.clock) for t in ticks]
        )
        return [seconds(tick.clock) for tick in ticks]

    play([1])
    return play


def test_it_passes_a_tick_per_time_step_a_few_in_a_pause_and_a_reset(play):
    running = play(range(100, 1001, 5))
    assert len({round(1000 * tick) // 100 for tick in running}) >= len(running) - 2
    began = time.monotonic()
    paused = play([1030] * 300 + [1100])
    assert paused.count(1.03) <= 1 + 10 * (time.monotonic() - began)
    assert play([1130])[-1] == 1.13  # where the pause holds, within a step
    assert play([0])[-1] == 0


def test_gazebo_gets_only_finite_planar_commands_up_to_top_speed(probe):
    heard = probe.listen(Twist, "/gazebo/sensor_0/cmd_vel")
    command = probe.node.create_publisher(Twist, "/sensor_0/cmd_vel", 1)
    probe.until(lambda: command.publish(Twist()) or heard)
    for linear, turn, expected in [
        ((30.0, 40.0, 0.0), 10.0, Twist(linear=Vector3(x=3.0, y=4.0), angular=Vector3(z=1.0))),
        ((math.nan, 0.0, 0.0), 1.0, Twist()),
        ((1.0, 0.0, math.nan), -1e5, Twist(linear=Vector3(x=1.0), angular=Vector3(z=-20.0))),
        ((1.0, 0.0, 0.0), math.inf, Twist()),
    ]:
        x, y, z = linear
        command.publish(Twist(linear=Vector3(x=x, y=y, z=z), angular=Vector3(x=math.nan, z=turn)))
        probe.until(lambda expected=expected: heard[-1] == expected)


@pytest.fixture
def control(probe, play, folder):
    """Return a function that calls a service, with a clock that is slow to follow each request."""
    clock = probe.node.create_publisher(Clock, "/gazebo/clock", 1)
    world = SimpleNamespace(milliseconds=5000, paused=False, request="", ticks_left=0)
    (folder / "gz.answer").write_text("data: true\n")
    pending = folder / "gz.request"

    def tick():
        if pending.exists() and (request := pending.read_text().strip()):
            pending.unlink()
            world.request, world.ticks_left = request, 30
        world.ticks_left -= 1
        world.milliseconds += not world.paused
        if world.ticks_left == 0:
            world.paused = "pause: true" in world.request
            world.milliseconds *= "reset" not in world.request
        clock.publish(Clock(clock=Time(nanoseconds=world.milliseconds * 10**6).to_msg()))

    def control(service):
        probe.trigger(f"/gazebo/{service}")
        assert world.ticks_left <= 0, "it answered before the world had changed"
        return world.request

    timer = probe.node.create_timer(0.01, tick)
    probe.until(lambda: seconds(probe.heard["/clock"][-1].clock) > 5.05)  # the gate sees it run
    yield control
    probe.node.destroy_timer(timer)


def test_a_reset_keeps_a_paused_world_paused_and_a_running_one_running(control):
    assert control("pause") == "pause: true"
    assert control("reset") == "pause: true, reset: {all: true}"
    assert control("resume") == "pause: false"
    assert control("reset") == control("reset") == "pause: false, reset: {all: true}"


@pytest.mark.parametrize(
    ("answer", "reason"), [("Service call timed out", "timed out"), ("data: true", "the bridge")]
)
def test_a_request_without_effect_fails_with_the_reason(probe, play, folder, answer, reason):
    play([9000]), play([9100])
    (folder / "gz.answer").write_text(answer)
    response = probe.call(Trigger, "/gazebo/reset")
    assert (response.success, reason in response.message) == (False, True)
