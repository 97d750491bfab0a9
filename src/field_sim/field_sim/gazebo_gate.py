"""The `gazebo_gate` node, between the bridge and the swarm. Gazebo then acts as `kinematic_sim`.

Gazebo ticks at every physics step, and a thousand times a second while paused. It aborts on a
command that is not finite, and lets a robot that is fast enough jump through a wall.
"""

import functools
import math
import sys
import time

from geometry_msgs.msg import Twist
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from field_sim.gazebo_control import GazeboControl, WorldState
from field_sim.kinematic import TOP_TURN_RATE, Stage
from field_sim.kinematic_node import planar_velocity
from kdgp_ros.parameters import declare
from kdgp_ros.run import run

_QUEUE = 10
_PAUSED_PERIOD = 0.1  # seconds between ticks that repeat the time, for nodes that start late


class GazeboGate(Node):
    """Passes on one tick per time step, and commands that the physics can follow."""

    def __init__(self) -> None:
        super().__init__("gazebo_gate")
        stage = self._stage = Stage.pick(declare(self, Stage))
        self._state = WorldState(stage.paused)
        self._sent = -1  # simulated nanoseconds
        self._repeat_at = 0.0
        self._clock_out = self.create_publisher(Clock, "/clock", _QUEUE)
        self.create_subscription(Clock, "gazebo/clock", self._on_tick, 1)
        self._commands_out = []
        for sensor in range(stage.mobile):
            topic = f"sensor_{sensor}/cmd_vel"
            self._commands_out.append(self.create_publisher(Twist, f"gazebo/{topic}", 1))
            self.create_subscription(Twist, topic, functools.partial(self._on_command, sensor), 1)
        self._control = GazeboControl(stage, self._state)

    def destroy_node(self) -> None:
        self._control.close()
        super().destroy_node()

    def _on_tick(self, tick: Clock) -> None:
        now = tick.clock.sec * 10**9 + tick.clock.nanosec
        self._state.hear(now)
        period = round(self._stage.time_step * 1e9)
        is_news = now // period != self._sent // period or now < self._sent
        if is_news or (self._state.paused and time.monotonic() >= self._repeat_at):
            self._sent, self._repeat_at = now, time.monotonic() + _PAUSED_PERIOD
            self._clock_out.publish(tick)

    def _on_command(self, sensor: int, twist: Twist) -> None:
        forward, turn, left = planar_velocity(self, sensor, twist)
        share = self._stage.top_speed / max(math.hypot(forward, left), self._stage.top_speed)
        if share < 1:
            self.get_logger().warning(
                f"sensor_{sensor} is held to {self._stage.top_speed:g} m/s; raise top_speed",
                throttle_duration_sec=5.0,
            )
        safe = Twist()
        safe.linear.x, safe.linear.y = share * forward, share * left
        safe.angular.z = min(max(share * turn, -TOP_TURN_RATE), TOP_TURN_RATE)
        self._commands_out[sensor].publish(safe)


def main() -> int:
    """Run the node."""
    return run(lambda: [GazeboGate()])


if __name__ == "__main__":
    sys.exit(main())
