"""What `kdgp deploy` writes, run on three hosts and watched from a fourth that they do not list."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

pytest.importorskip("rclpy")

from support.boards import Boards
from support.hardware import SerialRadio
from support.hosts import Hosts

LEVELS = [-45, -62, -75]
POSITIONS = [[0, 0], [10, 0], [20, 0]]
MODEL = {"bounds": [0, 0, 20, 10], "mean": -60, "signal_std": 10, "length_scale": 5}
ROBOT, LATE = 1, 2
# It holds the ports of fifty other nodes, and then publishes its pose with ROS's default discovery.
BUSY_ROBOT = """
import socket, rclpy
from geometry_msgs.msg import PoseStamped
taken = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(100)]
for port, each in enumerate(taken, start=7410 + 250 * 7):
    each.bind(("", port))
print("ready", flush=True)
rclpy.init()
node = rclpy.create_node("localiser")
publisher, pose = node.create_publisher(PoseStamped, "/pose", 1), PoseStamped()
pose.header.frame_id, pose.pose.position.x = "map", 10.0
node.create_timer(0.1, lambda: publisher.publish(pose))
rclpy.spin(node)
"""


def exact_mean_at_the_sensors():
    mean, std, scale = MODEL["mean"], MODEL["signal_std"], MODEL["length_scale"]
    # Repeated readings average their noise away, but not the site file's default offset.
    gp = GaussianProcessRegressor(std**2 * RBF(scale), alpha=(0.4 * std) ** 2, optimizer=None)
    return gp.fit(POSITIONS, np.subtract(LEVELS, mean)).predict(POSITIONS) + mean


def deploy(hosts, folder, **values):
    sensors = [
        {"position": position, "serial_port": str(folder / f"tty{host}")}
        for host, position in enumerate(POSITIONS)
    ]
    sensors[ROBOT] |= {"position_source": "pose", "position_topic": "/pose"}
    for host, level in enumerate(LEVELS):
        hosts.callback(SerialRadio(folder / f"tty{host}", b"%d\n" % level).unplug)
    variables = {"ROS_DOMAIN_ID": "7", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    robot = hosts.start(
        ROBOT, [sys.executable, "-c", BUSY_ROBOT], variables, stdout=subprocess.PIPE
    )
    assert robot.stdout.readline()
    values |= {"source": "serial", "radio_range": 12, "grid_cells": 21, "step_period": 0.25}
    return Boards(hosts, folder, sensors, **MODEL, **values)


def test_a_busy_robot_and_a_board_with_a_late_address_join_and_are_seen(tmp_path):
    with Hosts(4) as hosts:
        hosts.build()
        boards = deploy(hosts, tmp_path, checkpoint_period=0.25)
        hosts.set_address(LATE, None)
        for host in range(3):
            boards.switch_on(host)
        checkpoint = tmp_path / "boards" / f"sensor_{LATE}" / f"sensor_{LATE}.checkpoint"
        boards.until(checkpoint.exists, among=[0, ROBOT])  # it measures all the same
        boards.until(lambda: boards.states[ROBOT]["heard"] == [0], among=[ROBOT])
        hosts.set_address(LATE, hosts.addresses[LATE])
        boards.until(lambda: boards.states[ROBOT]["heard"] == [0, LATE])
        verdicts = (boards.kdgp("doctor", "--duration", 4) for _ in range(8))
        assert any("The swarm is well" in verdict for verdict in verdicts)
        boards.kdgp("save", "--sensor", 0, "--out", tmp_path / "saved")
    mean = np.load(tmp_path / "saved" / "map.npz")["mean"]
    np.testing.assert_allclose(mean[0, 0, ::10], exact_mean_at_the_sensors(), atol=0.3)


def test_with_multicast_a_message_is_sent_once_for_all(tmp_path):
    with Hosts(4) as hosts:
        hosts.build(multicast=True)
        boards = Boards(hosts, tmp_path, [{"position": p} for p in POSITIONS], multicast=True)
        for host in range(3):
            boards.switch_on(host, units=["kdgp.service"])
        boards.until(lambda: all(len(state["heard"]) == 2 for state in boards.states.values()))
        hosts.carry_multicast(0, False)
        boards.until(lambda: boards.states[0]["silent"] == [1, 2])
        assert 0 in boards.states[1]["heard"]
