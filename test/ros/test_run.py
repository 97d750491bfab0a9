"""The main loop of every process."""

import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

# Each message begets another, so the executor's queue is never empty.
FLOODED = """
import os, signal, sys, rclpy
from std_msgs.msg import UInt32
from kdgp_ros.run import run

def make_nodes():
    node = rclpy.create_node("flooded")
    publisher = node.create_publisher(UInt32, "flood", 100)

    def echo(message):
        publisher.publish(UInt32(data=message.data + 1))
        if message.data == 1000:
            os.kill(os.getpid(), signal.SIGINT)

    node.create_subscription(UInt32, "flood", echo, 100)
    node.create_timer(0.1, lambda: publisher.publish(UInt32()))
    yield node

sys.exit(run(make_nodes))
"""


def test_ctrl_c_ends_a_process_that_cannot_keep_up_with_its_messages():
    subprocess.run([sys.executable, "-c", FLOODED], timeout=60, check=True)
