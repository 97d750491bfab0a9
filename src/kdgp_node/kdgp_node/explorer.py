"""The `explorer` node: steers one mobile sensor by `cmd_vel`."""

import math
import sys

import numpy as np
from geometry_msgs.msg import PointStamped, Twist
from kdgp_msgs.msg import FieldMap, Status
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from kdgp_core.exploration import STOP, Explorer, Pose, Steering, Velocity
from kdgp_ros.convert import map_from_message
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.topics import LATCHED_QOS

_WATCH_PERIOD = 0.1
# Only the newest pose matters, and best effort matches every kind of publisher.
_ODOMETRY_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class ExplorerNode(Node):
    """Answers each pose with a velocity. A base may hold its last command, so it also says stop."""

    def __init__(self) -> None:
        super().__init__("explorer")
        self._steering = Steering.pick(declare(self, Steering))
        self._start_afresh()
        self._time = 0.0
        self._frame_id = ""
        self._waiting_for: str | None = None
        self._velocity_out = self.create_publisher(Twist, "cmd_vel", 1)
        self._goal_out = self.create_publisher(PointStamped, "goal", LATCHED_QOS)
        self.create_subscription(FieldMap, "map", self._on_map, LATCHED_QOS)
        self.create_subscription(Status, "status", self._on_status, LATCHED_QOS)
        self.create_subscription(Odometry, "odom", self._on_odometry, _ODOMETRY_QOS)
        # Steady, so that it also runs while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_WATCH_PERIOD, self._stopped_for_input, clock=steady)

    def _start_afresh(self) -> None:
        self._explorer = Explorer(self._steering)
        self._map_time = self._pose_time = -math.inf
        self._goal_is_due = True
        self._goal_sent: tuple[float, ...] = ()

    def _now(self) -> float:
        """Return the node's time. If it has gone back, the simulation was reset."""
        previous, self._time = self._time, float(self.get_clock().now().nanoseconds / 1e9)
        if self._time < previous:
            self._start_afresh()
        return self._time

    def _on_map(self, message: FieldMap) -> None:
        now = self._now()
        if not _is_whole(message):
            self.get_logger().warning("ignoring a malformed map", throttle_duration_sec=5.0)
            return
        self._explorer.see(map_from_message(message))
        self._map_time, self._frame_id, self._goal_is_due = now, message.header.frame_id, True

    def _on_status(self, message: Status) -> None:
        flat = np.array(message.neighbour_goals)
        goals = flat[: len(flat) // 2 * 2].reshape(-1, 2)
        self._explorer.neighbour_goals = goals[np.isfinite(goals).all(axis=1)]

    def _on_odometry(self, message: Odometry) -> None:
        now, pose = self._now(), _pose_of(message)
        if all(abs(part) <= 1e9 for part in pose):  # NaN fails too
            self._pose_time = now
            if not self._stopped_for_input():
                self._drive(self._explorer.command(pose))
                self._share_goal()

    def _stopped_for_input(self) -> bool:
        """Command zero if an input is missing or stale, and tell whether it is."""
        now, steering = self._now(), self._steering
        stale = {
            "/clock": now == 0,
            "odom": now - self._pose_time > steering.odom_timeout,
            "map": now - self._map_time > steering.map_timeout,
        }
        missing = next((topic for topic in stale if stale[topic]), "")
        if missing != self._waiting_for:
            self._waiting_for = missing
            self.get_logger().info(
                f"standing still: no fresh {missing}" if missing else "exploring"
            )
        if missing:
            self._drive(STOP)
        return bool(missing)

    def _drive(self, velocity: Velocity) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = float(velocity.forward), float(velocity.turn)
        self._velocity_out.publish(twist)

    def _share_goal(self) -> None:
        """Publish the goal when it changes, and again with each map so that it stays fresh."""
        goal = self._explorer.goal
        if goal is not None and (self._goal_is_due or tuple(goal) != self._goal_sent):
            self._goal_sent, self._goal_is_due = tuple(goal), False
            message = PointStamped()
            message.header.stamp = self.get_clock().now().to_msg()
            message.header.frame_id = self._frame_id
            message.point.x, message.point.y = goal.tolist()
            self._goal_out.publish(message)

    def destroy_node(self) -> None:
        """Stop the robot first. This runs on Ctrl-C, on SIGTERM and after an error."""
        if self.context.ok():
            self._drive(STOP)
            self._velocity_out.wait_for_all_acked(Duration(seconds=1))
        super().destroy_node()


def _is_whole(message: FieldMap) -> bool:
    axes = np.array(message.x), np.array(message.y)
    return (
        all(len(axis) > 1 and np.isfinite(axis).all() and axis[1] > axis[0] for axis in axes)
        and len(message.mean) == len(message.variance) == len(message.x) * len(message.y)
        and bool(np.isfinite(message.variance).all())
    )


def _pose_of(message: Odometry) -> Pose:
    position, q = message.pose.pose.position, message.pose.pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Pose(position.x, position.y, yaw)


def main() -> int:
    """Run one explorer."""
    return run(lambda: [ExplorerNode()])


if __name__ == "__main__":
    sys.exit(main())
