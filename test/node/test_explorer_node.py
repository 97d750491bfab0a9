"""The explorer as its own process, with the test as its clock, base and estimator."""

import math
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PointStamped, PoseStamped, TransformStamped, Twist, TwistStamped
from kdgp_msgs.msg import FieldMap, SiteMap, Status
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support.probe import probing

from kdgp_core import GridMap, estimator
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_ros.convert import map_to_message, site_map_to_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.processes.process import Process

X, Y = np.linspace(0, 20, 41), np.linspace(0, 10, 21)
EAST, WEST = (16, 5), (4, 5)
VARIANCE = np.exp(-((Y[:, None] - 5) ** 2)) * (
    2 * np.exp(-((X - 16) ** 2)) + np.exp(-((X - 4) ** 2))
)
MAP = map_to_message(GridMap(X, Y, 0 * VARIANCE, VARIANCE), 1, "dBm", "site")


class Robot:
    """Stands at (10, 5), facing east, and repeats its time and pose."""

    def __init__(self, probe, kind=Twist, topic="cmd_vel", **settings):
        self.probe, node = probe, probe.node
        self.time, self.x, self.has_odometry = 100.0, 10.0, True
        self.commands = probe.listen(kind, f"/robot/{topic}")
        self.goals = probe.listen(PointStamped, "/robot/goal")
        self.ticks = probe.listen(Clock, "/clock")
        self.map = node.create_publisher(FieldMap, "/robot/map", LATCHED_QOS)
        self.status = node.create_publisher(Status, "/robot/status", LATCHED_QOS)
        self._odometry = node.create_publisher(Odometry, "/robot/odom", 1)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        node.create_timer(0.02, self._report)
        parameters = {EVERY_NODE: {"use_sim_time": True, **settings}}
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
def probe(tmp_path):
    with probing(tmp_path) as probe:
        yield probe


@pytest.fixture
def robot(probe):
    return Robot(probe)


def site_map(east_level=-60.0, length_scale=3.0):
    means = np.where(X > 10, east_level, -60.0) + 0 * VARIANCE
    model = estimator.ModelInUse(-60.0, 8.0, length_scale, 2.0, 1.0, floor=-90.0)
    maps = estimator.SiteMap(X, Y, means[None], VARIANCE[None], (model,))
    message = site_map_to_message(maps, [""])
    message.header.frame_id = "site"
    return message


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


def test_stamped_velocities_leave_a_dead_zone_and_stay_finite(probe):
    robot = Robot(probe, TwistStamped, command="twist_stamped", base_frame="base")
    maps = probe.node.create_publisher(SiteMap, "/robot/site_map", LATCHED_QOS)
    maps.publish(site_map(east_level=-110.0))
    probe.until(lambda: maps.publish(site_map(east_level=-110.0)) or robot.goals)
    assert math.dist((robot.goals[-1].point.x, robot.goals[-1].point.y), WEST) < 1
    probe.until(lambda: robot.commands and robot.commands[-1].twist.angular.z)
    header = robot.commands[-1].header
    assert (header.frame_id, header.stamp.sec) == ("base", 100)
    for wild in site_map(math.nan), site_map(1e300), site_map(length_scale=math.nan), SiteMap():
        maps.publish(wild)
        probe.more(robot.commands, 3)
    for robot.x in math.inf, 1e9, -1e9:
        probe.more(robot.ticks, 5)
    assert np.isfinite([(c.twist.linear.x, c.twist.angular.z) for c in robot.commands]).all()


def test_nav2_gets_each_goal_once_and_another_if_the_robot_is_stuck(probe):
    robot = Robot(probe, PoseStamped, "goal_pose", command="goal_pose", map_timeout=1000)
    robot.until_heading_for(EAST)
    probe.until(lambda: robot.commands)
    for _ in range(3):
        robot.until_heading_for(EAST)
    [first] = robot.commands
    assert math.dist((first.pose.position.x, first.pose.position.y), EAST) < 1
    assert (first.header.frame_id, first.pose.orientation.w) == ("site", pytest.approx(1, abs=0.01))
    assert not probe.node.count_publishers("/robot/cmd_vel")

    def has_turned_west():
        robot.time += 0.05
        return robot.commands[-1].pose.position.x < 10

    probe.until(has_turned_west)
    assert robot.time > 120


def test_the_pose_can_come_from_tf(probe):
    tree = pytest.importorskip("tf2_msgs.msg", reason="the ROS wheels have no tf2_msgs").TFMessage
    robot = Robot(probe, pose_source="tf")
    link = TransformStamped(child_frame_id="base_link")
    link.header.frame_id = "site"
    link.transform.translation.x, link.transform.translation.y = 16.0, 1.0
    link.transform.rotation.z = link.transform.rotation.w = math.sqrt(0.5)  # facing EAST's peak
    tf = probe.node.create_publisher(tree, "/tf", 1)
    probe.node.create_timer(0.02, lambda: tf.publish(tree(transforms=[link])))
    robot.get_going()
    assert robot.commands[-1].linear.x > 0.95
    assert abs(robot.commands[-1].angular.z) < 0.3
