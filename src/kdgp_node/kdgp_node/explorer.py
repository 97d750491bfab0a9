"""The `explorer` node: steers one mobile sensor."""

import math
import sys

import numpy as np
from geometry_msgs.msg import PointStamped
from kdgp_msgs import msg
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from kdgp_core.estimator import SiteMap
from kdgp_core.exploration import STOP, Explorer, Pose, Steering
from kdgp_core.kalman.filter import GridMap
from kdgp_node.robot import Robot
from kdgp_node.tf import TransformListener
from kdgp_ros.convert import map_from_message, site_map_from_message
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.topics import LATCHED_QOS, ODOMETRY_QOS

_WATCH_PERIOD = 0.1
_LARGEST = 1e30  # of any number in a map, so that no product overflows


class ExplorerNode(Node):
    """Answers each pose with a command. A base may hold its last one, so it also says stop."""

    def __init__(self) -> None:
        super().__init__("explorer")
        self._steering = Steering.pick(declare(self, Steering))
        self._start_afresh()
        self._time = 0.0
        self._frame_id = ""
        self._waiting_for: str | None = None
        self._robot = Robot(self, self._steering)
        self._goal_out = self.create_publisher(PointStamped, "goal", LATCHED_QOS)
        self._plain_maps = self.create_subscription(msg.FieldMap, "map", self._on_map, LATCHED_QOS)
        self.create_subscription(msg.SiteMap, "site_map", self._on_map, LATCHED_QOS)
        self.create_subscription(msg.Status, "status", self._on_status, LATCHED_QOS)
        # Steady, so that it also runs while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_WATCH_PERIOD, self._stopped_for_input, clock=steady)
        if self._steering.pose_source == "tf":
            self._frames = TransformListener(self, self._now)
            self.create_timer(_WATCH_PERIOD / 2, self._look_up_pose, clock=steady)
        else:
            self.create_subscription(Odometry, "odom", self._on_odometry, ODOMETRY_QOS)

    def _start_afresh(self) -> None:
        self._explorer = Explorer(self._steering)
        self._map_time = self._pose_time = -math.inf
        self._goal_is_due = True
        self._goal_sent: tuple[float, ...] = ()
        self._last_progress: tuple[Pose, float] | None = None

    def _now(self) -> float:
        """Return the node's time. If it has gone back, the simulation was reset."""
        previous, self._time = self._time, float(self.get_clock().now().nanoseconds / 1e9)
        if self._time < previous:
            self._start_afresh()
        return self._time

    def _on_map(self, message: msg.SiteMap | msg.FieldMap) -> None:
        now, estimate = self._now(), _whole_map(message)
        if estimate is None:
            self.get_logger().warning("ignoring a malformed map", throttle_duration_sec=5.0)
            return
        if isinstance(estimate, SiteMap) and self._plain_maps:
            self.destroy_subscription(self._plain_maps)  # it would say less, and cost a second map
            self._plain_maps = None
        self._explorer.see(estimate)
        self._map_time, self._frame_id, self._goal_is_due = now, message.header.frame_id, True

    def _on_status(self, message: msg.Status) -> None:
        flat = np.array(message.neighbour_goals)
        goals = flat[: len(flat) // 2 * 2].reshape(-1, 2)
        self._explorer.neighbour_goals = goals[(np.abs(goals) < _LARGEST).all(axis=1)]

    def _on_odometry(self, message: Odometry) -> None:
        position, q = message.pose.pose.position, message.pose.pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
        self._on_pose(Pose(position.x, position.y, yaw), self._now())

    def _look_up_pose(self) -> None:
        if found := self._frames.locate(self._steering.base_frame, self._frame_id):
            matrix, when = found
            yaw = math.atan2(matrix[1, 0], matrix[0, 0])
            self._on_pose(Pose(matrix[0, 3], matrix[1, 3], yaw), when)

    def _on_pose(self, pose: Pose, when: float) -> None:
        if all(abs(part) <= 1e9 for part in pose):  # NaN fails too
            self._pose_time = when
            if not self._stopped_for_input():
                self._give_up_if_stuck(pose)
                self._robot.drive(self._explorer.command(pose))
                self._share_goal(pose)

    def _stopped_for_input(self) -> bool:
        """Command zero if an input is missing or stale, and tell whether it is."""
        now, steering = self._now(), self._steering
        pose = f"TF to {steering.base_frame}" if steering.pose_source == "tf" else "odom"
        stale = {
            "/clock": now == 0,
            "map": now - self._map_time > steering.map_timeout,
            pose: now - self._pose_time > steering.odom_timeout,
        }
        missing = next((topic for topic in stale if stale[topic]), "")
        if missing != self._waiting_for:
            self._waiting_for = missing
            self.get_logger().info(
                f"standing still: no fresh {missing}" if missing else "exploring"
            )
        if missing:
            self._last_progress = None
            self._robot.drive(STOP)
        return bool(missing)

    def _give_up_if_stuck(self, pose: Pose) -> None:
        steering = self._steering
        place, since = self._last_progress = self._last_progress or (pose, self._time)
        if math.dist(place[:2], pose[:2]) > steering.clearance / 4:
            self._last_progress = None
        elif self._time - since > steering.stuck_timeout:
            self.get_logger().warning("not moving: trying another goal", throttle_duration_sec=60.0)
            self._explorer.give_up()
            self._last_progress = None

    def _share_goal(self, pose: Pose) -> None:
        """Publish the goal when it changes, and again with each map so that it stays fresh."""
        goal = self._explorer.goal
        if goal is not None and (self._goal_is_due or tuple(goal) != self._goal_sent):
            self._goal_sent, self._goal_is_due = tuple(goal), False
            message = PointStamped(header=self._robot.header(self._frame_id))
            message.point.x, message.point.y = goal.tolist()
            self._goal_out.publish(message)
            self._robot.head_for(goal, pose, self._frame_id)

    def destroy_node(self) -> None:
        """Stop the robot first. This runs on Ctrl-C, on SIGTERM and after an error."""
        if self.context.ok():
            self._robot.stop_for_good()
        super().destroy_node()


def _whole_map(message: msg.SiteMap | msg.FieldMap) -> SiteMap | GridMap | None:
    """Return the message's content, or None if it is malformed."""
    estimate: SiteMap | GridMap
    try:
        if isinstance(message, msg.FieldMap):
            estimate = map_from_message(message)
            is_whole = len(estimate.mean) == len(estimate.variance) == len(estimate.y)
        else:
            estimate = site_map_from_message(message)
            is_whole = bool(message.models) and all(
                model.length_scale > 0 and model.floor < _LARGEST for model in message.models
            )
    except ValueError:  # it does not fit its grid
        return None
    has_grid = all(len(axis) > 1 and axis[1] > axis[0] for axis in estimate[:2])
    is_finite = all((np.abs(part) < _LARGEST).all() for part in estimate[:4])
    return estimate if is_whole and has_grid and is_finite else None


def main() -> int:
    """Run one explorer."""
    return run(lambda: [ExplorerNode()], "explorer")


if __name__ == "__main__":
    sys.exit(main())
