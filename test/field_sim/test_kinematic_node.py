import math

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support.probe import probing, seconds

from kdgp_core.config.param_file import EVERY_NODE
from kdgp_tools.processes.process import Process

STAGE = {
    "starts": [0.0, 0.0, 3.0, 4.0],
    "mobile": 1,
    "walls": [2.0, -1.0, 2.0, 1.0],
    "real_time_factor": 5,
    "paused": True,
}


def test_it_drives_into_a_wall_pauses_and_resets(tmp_path):
    with probing(tmp_path) as probe:
        probe.start(Process("simulator", "kinematic_sim", {EVERY_NODE: STAGE}))
        ticks = probe.listen(Clock, "/clock")
        robot, post = (probe.listen(Odometry, f"/sensor_{sensor}/odom") for sensor in (0, 1))
        command = probe.node.create_publisher(Twist, "/sensor_0/cmd_vel", 1)
        assert {seconds(tick.clock) for tick in probe.more(ticks, 10)} == {0}
        assert not robot

        probe.until(command.get_subscription_count)
        probe.trigger("/kinematic_sim/resume")
        command.publish(Twist(linear=Vector3(x=math.nan)))
        assert probe.more(robot, 10)[-1].pose.pose.position.x == 0
        command.publish(Twist(linear=Vector3(x=0.7)))
        probe.until(lambda: robot[-1].twist.twist.linear.x == 0.7)
        probe.until(lambda: robot[-1].twist.twist.linear.x == 0)
        assert robot[-1].pose.pose.position.x == pytest.approx(1.75)
        assert (robot[-1].header.frame_id, post[-1].pose.pose.position.y) == ("map", 4)

        probe.trigger("/kinematic_sim/pause")
        probe.until(lambda: len({seconds(tick.clock) for tick in ticks[-10:]}) == 1)
        probe.until(lambda: robot[-1].header.stamp == ticks[-1].clock)

        probe.trigger("/kinematic_sim/reset")
        probe.until(lambda: seconds(ticks[-1].clock) == 0)
        probe.trigger("/kinematic_sim/resume")
        assert {message.pose.pose.position.x for message in probe.more(robot, 10)} == {0}
