"""Sixteen robots on the building's floor plan, under the real `ros2 launch`, with ros_gz_bridge.

These take minutes, so they run only with KDGP_SIMULATOR set to gazebo, or to kinematic.
test/gazebo has the tests that need neither the launch nor the bridge.
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from kdgp_msgs.msg import FieldMap, Status
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support.mobile import path_of
from support.probe import probing, seconds

from kdgp_core.geometry.walls import Walls
from kdgp_ros.convert import map_from_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.processes.scenario import load_scenario

SIMULATOR = os.environ.get("KDGP_SIMULATOR", "")
SERVER = "gazebo" if SIMULATOR == "gazebo" else "kinematic_sim"
LOOPBACK = {"GZ_IP": "127.0.0.1"}
ROBOTS, STEPS = range(16), 40

pytestmark = pytest.mark.skipif(
    not (SIMULATOR and shutil.which("ros2")),
    reason="needs KDGP_SIMULATOR=gazebo, Gazebo, the ros2 command and a colcon install",
)


@contextlib.contextmanager
def launched(folder, *arguments):
    """Yield a probe, the launch, and a function that returns all it has said."""
    log = folder / "launch.log"
    environment = os.environ | LOOPBACK | {"PYTHONUNBUFFERED": "1"}
    with probing(folder) as probe, log.open("w") as out:
        command = ["ros2", "launch", *arguments]
        launch = subprocess.Popen(command, stdout=out, stderr=out, env=environment)
        probe.children.append(launch)
        try:
            yield probe, launch, log.read_text
        finally:
            launch.send_signal(signal.SIGINT)
            launch.wait(120)


def least_gap(paths, plan):
    walls = Walls((), plan)
    return min(walls.gap(path[:-1], path[1:]).min() for path in paths)


def test_robots_explore_through_a_pause_and_a_reset_and_a_killed_server_fails_the_launch(tmp_path):
    arguments = [f"simulator:={SIMULATOR}", "scenario:=building", "sensors:=16", f"steps:={STEPS}"]
    arguments += ["gui:=false", "paused:=true", "real_time_factor:=0.5"]
    with launched(tmp_path, "kdgp_bringup", "gazebo.launch.py", *arguments) as (
        probe,
        launch,
        said,
    ):
        ticks = probe.listen(Clock, "/clock")
        odometry = [probe.listen(Odometry, f"/sensor_{r}/odom") for r in ROBOTS]
        statuses = [probe.listen(Status, f"/sensor_{r}/status", LATCHED_QOS) for r in ROBOTS]
        maps = [probe.listen(FieldMap, f"/sensor_{r}/map", LATCHED_QOS) for r in ROBOTS]

        def run_to(last):
            probe.trigger(f"/{SERVER}/resume")
            for step in range(1, last + 1):  # patience is per step
                probe.until(lambda step=step: min(each[-1].step for each in statuses) >= step)

        probe.until(lambda: ticks and all(statuses))
        for r in ROBOTS:
            probe.until(lambda r=r: probe.node.count_publishers(f"/sensor_{r}/cmd_vel"))
        run_to(15)
        probe.trigger(f"/{SERVER}/pause")
        probe.until(lambda: len({seconds(tick.clock) for tick in ticks[-20:]}) == 1)
        began, poses = time.monotonic(), list(map(len, odometry))
        probe.more(ticks, 50)
        assert time.monotonic() - began > 3
        assert list(map(len, odometry)) == poses
        paths = [path_of(each) for each in odometry]

        probe.trigger(f"/{SERVER}/reset")
        probe.until(lambda: all(each[-1].readings == 0 for each in statuses))
        assert {seconds(tick.clock) for tick in probe.more(ticks, 20)} == {0}
        for each in odometry:
            each.clear()
        run_to(STEPS)
        probe.until(lambda: {each[-1].readings for each in statuses} == {len(ROBOTS) * STEPS})
        probe.until(
            lambda: {each[-1].digest for each in maps + statuses} == {statuses[0][-1].digest}
        )

        os.kill(int(re.search(rf"\[{SERVER}-\d+\]: .* pid \[(\d+)", said())[1]), signal.SIGKILL)
        assert launch.wait(120) == 1
        assert re.search(rf"{SERVER}-\d+ was killed by signal 9", said())

    again = [path_of(each) for each in odometry]
    for before, after in zip(paths, again, strict=True):
        assert after[0] == pytest.approx(before[0], abs=0.3)
    lengths = [np.hypot(*np.diff(path, axis=0).T).sum() for path in again]
    means = np.array([map_from_message(each[-1]).mean for each in maps])
    gap, spread = (
        least_gap(paths + again, load_scenario("building", {}).plan),
        np.ptp(means, axis=0).max(),
    )
    print(f"paths of {min(lengths):.1f} to {max(lengths):.1f} m, {gap=:.3f} m, {spread=:.1e} dB")
    assert min(lengths) > 3
    assert gap > 0.1
    assert spread < 1e-6
