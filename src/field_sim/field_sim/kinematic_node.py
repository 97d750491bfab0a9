"""The `kinematic_sim` node: the topics of the Gazebo bridge, without Gazebo."""

import functools
import math
import sys

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from std_srvs.srv import Trigger

from field_sim.kinematic import Fleet, Stage
from kdgp_core.exploration import STOP, Velocity
from kdgp_ros.parameters import declare
from kdgp_ros.run import run

_QUEUE = 10
_ABSURD = 1e6  # m/s or rad/s


class KinematicSim(Node):
    """Moves the robots, and is the source of simulated time."""

    def __init__(self) -> None:
        super().__init__("kinematic_sim")
        stage = self._stage = Stage.pick(declare(self, Stage))
        self._fleet = Fleet(stage)
        self._paused = stage.paused
        self._clock_out = self.create_publisher(ClockMessage, "/clock", _QUEUE)
        self._odometry_out = [
            self.create_publisher(Odometry, f"sensor_{sensor}/odom", _QUEUE)
            for sensor in range(stage.sensors)
        ]
        for sensor in range(stage.mobile):
            on_command = functools.partial(self._on_command, sensor)
            self.create_subscription(Twist, f"sensor_{sensor}/cmd_vel", on_command, 1)
        self.create_service(Trigger, "~/pause", functools.partial(self._set_paused, True))
        self.create_service(Trigger, "~/resume", functools.partial(self._set_paused, False))
        self.create_service(Trigger, "~/reset", self._reset)
        period = stage.time_step / stage.real_time_factor
        self.create_timer(period, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_command(self, sensor: int, twist: Twist) -> None:
        self._fleet.commands[sensor] = planar_velocity(self, sensor, twist)

    def _set_paused(
        self, paused: bool, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        self._paused = paused
        response.success = True
        response.message = f"{'paused' if paused else 'running'} at {self._seconds:.3f} s"
        return response

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._fleet.reset()
        return self._set_paused(self._paused, request, response)

    @property
    def _seconds(self) -> float:
        return self._fleet.ticks * self._stage.time_step

    def _tick(self) -> None:
        """As in Gazebo, a pause repeats the time and silences the odometry."""
        if not self._paused:
            self._fleet.tick()
        stamp = Time(nanoseconds=round(self._seconds * 1e9)).to_msg()
        self._clock_out.publish(ClockMessage(clock=stamp))
        if not self._paused:
            for sensor, publisher in enumerate(self._odometry_out):
                message = self._odometry(sensor)
                message.header.stamp = stamp
                publisher.publish(message)

    def _odometry(self, sensor: int) -> Odometry:
        message = Odometry(child_frame_id=f"sensor_{sensor}/base_footprint")
        message.header.frame_id = self._stage.frame_id
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw = self._fleet.poses[sensor]
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        twist.linear.x, twist.angular.z, twist.linear.y = self._fleet.velocities[sensor]
        return message


def planar_velocity(node: Node, sensor: int, twist: Twist) -> Velocity:
    """Return the part of a command that keeps a robot on the floor, or STOP if it is absurd."""
    velocity = Velocity(twist.linear.x, twist.angular.z, twist.linear.y)
    if all(abs(part) < _ABSURD for part in velocity):  # false for NaN too
        return velocity
    node.get_logger().warning(
        f"sensor_{sensor}/cmd_vel is NaN or absurd, so it stops", throttle_duration_sec=5.0
    )
    return STOP


def main() -> int:
    """Run the simulator."""
    return run(lambda: [KinematicSim()])


if __name__ == "__main__":
    sys.exit(main())
