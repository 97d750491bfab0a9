"""The explorer as its own process, with the test as its clock, base and estimator."""

import math
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PointStamped, Twist
from kdgp_msgs.msg import FieldMap, Status
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support.probe import probing

from kdgp_core import GridMap
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_ros.convert import map_to_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.plan.process import Process

X, Y = np.linspace(0, 20, 41), np.linspace(0, 10, 21)
EAST, WEST = (16, 5), (4, 5)
VARIANCE = np.exp(-((Y[:, None] - 5) ** 2)) * (
    2 * np.exp(-((X - 16) ** 2)) + np.exp(-((X - 4) ** 2))
)
MAP = map_to_message(GridMap(X, Y, 0 * VARIANCE, VARIANCE), 1, "dBm", "site")


class Robot:
    """Stands at (10, 5), facing east, and repeats its time and pose."""

    def __init__(self, probe):
        self.probe, node = probe, probe.node
        self.time, self.x, self.has_odometry = 100.0, 10.0, True
        self.commands = probe.listen(Twist, "/robot/cmd_vel")
        self.goals = probe.listen(PointStamped, "/robot/goal")
        self.ticks = probe.listen(Clock, "/clock")
        self.map = node.create_publisher(FieldMap, "/robot/map", LATCHED_QOS)
        self.status = node.create_publisher(Status, "/robot/status", LATCHED_QOS)
        self._odometry = node.create_publisher(Odometry, "/robot/odom", 1)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        node.create_timer(0.02, self._report)
        parameters = {EVERY_NODE: {"use_sim_time": True}}
        self.process = probe.start(Process("explorer", "explorer", parameters, "/robot"))

    def _report(self):
        self._clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
        if self.has_odometry:
            message = Odometry()
            message.pose.pose.position.x, message.pose.pose.position.y = self.x, 5.0
            self._odometry.publish(message)

    def get_going(self):
        def is_moving():
            self.map.publish(MAP)
            return self.probe.more(self.commands, 3)[-1] != Twist()

        self.probe.until(is_moving)

    def until_stopped(self):
        self.probe.until(lambda: self.commands[-1] == Twist())

    def until_heading_for(self, place):
        def is_there():
            self.map.publish(MAP)
            goal = self.probe.more(self.goals)[-1].point
            return math.dist((goal.x, goal.y), place) < 1

        self.probe.until(is_there)


@pytest.fixture
def robot(tmp_path):
    with probing(tmp_path) as probe:
        yield Robot(probe)


def test_it_waits_for_a_map_then_heads_for_uncertainty_that_no_neighbour_claims(robot):
    assert all(command == Twist() for command in robot.probe.more(robot.commands, 10))
    robot.get_going()
    assert robot.commands[-1].linear.x == pytest.approx(1, abs=0.01)
    robot.until_heading_for(EAST)
    assert robot.goals[-1].header.frame_id == "site"
    robot.status.publish(Status(neighbour_goals=[*map(float, EAST), math.nan, 0.0, 1.0]))
    robot.until_heading_for(WEST)


@pytest.mark.parametrize("fault", [{"has_odometry": False}, {"x": math.nan}], ids=["none", "NaN"])
def test_it_stops_without_odometry_and_goes_on_when_it_returns(robot, fault):
    robot.get_going()
    vars(robot).update(fault)
    for _ in range(4):  # 4 s in all: the map is still fresh
        robot.time += 1
        robot.probe.more(robot.ticks, 10)
    robot.until_stopped()
    robot.has_odometry, robot.x = True, 10.0
    robot.probe.until(lambda: robot.commands[-1] != Twist())


def test_it_stops_when_maps_are_stale_or_malformed(robot):
    robot.get_going()
    robot.probe.more(robot.commands, 10)
    robot.time += 6
    robot.until_stopped()
    robot.map.publish(FieldMap(x=MAP.x, y=MAP.y, mean=MAP.mean))
    assert all(command == Twist() for command in robot.probe.more(robot.commands, 20))
    robot.get_going()


def test_it_forgets_its_map_when_time_jumps_back(robot):
    robot.get_going()
    robot.probe.more(robot.commands, 10)
    robot.time = 1.0
    robot.until_stopped()
    assert all(command == Twist() for command in robot.probe.more(robot.commands, 20))
    robot.get_going()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_its_last_command_is_zero(capfd, robot, number):
    robot.get_going()
    robot.process.send_signal(number)
    robot.process.send_signal(number)
    robot.probe.until(lambda: robot.process.poll() == 0)
    robot.probe.more(robot.ticks, 10)
    assert robot.commands[-1] == Twist()
    assert "Traceback" not in capfd.readouterr().err
