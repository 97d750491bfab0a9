"""How an explorer's decisions reach its robot: as velocities, or as goals for Nav2."""

import math

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Header

from kdgp_core.arrays import Floats
from kdgp_core.exploration import STOP, Pose, Steering, Velocity


class Robot:
    """Publishes `cmd_vel` or `goal_pose`, never both: Nav2 commands the base itself."""

    def __init__(self, node: Node, steering: Steering) -> None:
        self._node, self._steering = node, steering
        kind, topic = {
            "twist": (Twist, "cmd_vel"),
            "twist_stamped": (TwistStamped, "cmd_vel"),
            "goal_pose": (PoseStamped, "goal_pose"),
        }[steering.command]
        self._out = node.create_publisher(kind, topic, 1)
        self._sent: tuple[float, ...] = ()

    def drive(self, velocity: Velocity) -> None:
        """Send a velocity. One that is not finite would abort Gazebo, and becomes zero."""
        if self._steering.command == "goal_pose":
            return
        if not all(map(math.isfinite, velocity)):
            velocity = STOP
        twist = Twist()
        twist.linear.x, twist.angular.z = float(velocity.forward), float(velocity.turn)
        if self._steering.command == "twist_stamped":
            twist = TwistStamped(header=self.header(self._steering.base_frame), twist=twist)
        self._out.publish(twist)

    def head_for(self, goal: Floats, pose: Pose, frame_id: str) -> None:
        """Send a goal once to whoever listens. Each message makes Nav2 drop its plan."""
        state = (*goal, self._out.get_subscription_count())
        if self._steering.command != "goal_pose" or state == self._sent:
            return
        self._sent = state
        message = PoseStamped(header=self.header(frame_id))
        position, orientation = message.pose.position, message.pose.orientation
        position.x, position.y = goal.tolist()
        yaw = math.atan2(position.y - pose.y, position.x - pose.x)  # little turning on arrival
        orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self._out.publish(message)

    def stop_for_good(self) -> None:
        """Command zero, and wait until that has arrived."""
        self.drive(STOP)
        self._out.wait_for_all_acked(Duration(seconds=1))

    def header(self, frame_id: str) -> Header:
        """Return a header for this moment."""
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=frame_id)
