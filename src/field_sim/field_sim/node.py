"""The `field_sim` node: publishes each sensor's readings, and the true field."""

import functools
import math
import sys
import time
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Header, UInt32

from field_sim.outputs import ScanOutput, TruthOutput
from field_sim.replay import Replay
from field_sim.simulation import Simulation
from field_sim.source import Source
from field_sim.world import Playback, World
from kdgp_core.errors import InputError
from kdgp_core.geometry.plan_file import optional_floor_plan
from kdgp_core.limits import MAX_STEP, MAX_TRANSMITTERS
from kdgp_core.model import Model
from kdgp_core.reading import Reading
from kdgp_core.settings import Display
from kdgp_ros.parameters import declare
from kdgp_ros.run import run
from kdgp_ros.topics import LATCHED_QOS, ODOMETRY_QOS
from kdgp_survey import read_survey

_POLL_SECONDS = 0.1
_MIN_PERIOD = 1e-3


class FieldSim(Node):
    """Plays a source, step by step."""

    def __init__(self, **options: Any) -> None:
        super().__init__("field_sim", **options)
        values = declare(self, Model, Display, World, Playback)
        model, world = Model.pick(values), World.pick(values)
        self._display, self._playback = Display.pick(values), Playback.pick(values)
        if self._playback.use_odometry and world.field == "survey":
            raise InputError("a survey has readings only where it was taken; unset use_odometry")
        self._source = self._open(world, model)
        names = self._source.survey.transmitters if isinstance(self._source, Replay) else ()
        self._last_step = min(world.steps or MAX_STEP, self._source.steps or MAX_STEP)
        self._step = self._requested_step = 0
        self._poses: dict[int, tuple[float, float]] = {}
        self._started = False
        self._deadline = time.monotonic() + self._playback.subscriber_timeout

        self._scans = ScanOutput(self, self._source.sensors, names or model.names)
        self._truth = None
        if isinstance(self._source, Simulation):
            self._truth = TruthOutput(self, self._source, model, self._display)
        if self._playback.use_odometry:
            for sensor in range(self._source.sensors):
                on_pose = functools.partial(self._on_odometry, sensor)
                self.create_subscription(Odometry, f"sensor_{sensor}/odom", on_pose, ODOMETRY_QOS)
        if not self._playback.period:
            self.create_subscription(UInt32, "field_sim/advance", self._on_advance, LATCHED_QOS)
        # Subscribers also come while simulated time stands still.
        self.create_timer(_POLL_SECONDS, self._poll, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._simulated_time = self.get_parameter("use_sim_time").value
        if self._simulated_time:
            back = JumpThreshold(
                min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=False
            )
            self._jump = self.get_clock().create_jump_callback(back, post_callback=self._rewind)

    def _open(self, world: World, model: Model) -> Source:
        if world.field != "survey":
            plan = optional_floor_plan(
                self._display.floor_plan, self._display.floor_plan_resolution
            )
            return Simulation(world, model, plan)
        survey = read_survey(world)
        survey = survey if model.transmitters else survey.most_heard(MAX_TRANSMITTERS)
        for note in survey.notes:
            self.get_logger().warning(note)
        return Replay(survey, world.sensors, model.transmitters)

    def _poll(self) -> None:
        if not self._started:
            if not self._scans.is_ready() and time.monotonic() < self._deadline:
                return
            if absent := self._scans.absent():
                self.get_logger().warning(
                    f"starting although {len(absent)} sensors have not subscribed, the first "
                    f"being sensor_{absent[0]}; start them, or raise subscriber_timeout"
                )
            self._start()
        self._publish_truth()

    def _start(self) -> None:
        self._started = True
        if self._playback.period:
            self.create_timer(max(self._playback.period, _MIN_PERIOD), self._on_tick)
            if not self._simulated_time:  # which may be paused
                self._on_tick()
        self._play_to(self._requested_step)

    def _on_tick(self) -> None:
        self._play_to(self._step + 1)

    def _on_advance(self, message: UInt32) -> None:
        self._requested_step = message.data
        if self._started:
            self._play_to(message.data)

    def _on_odometry(self, sensor: int, message: Odometry) -> None:
        position = message.pose.pose.position
        if math.hypot(position.x, position.y) < 1e12:  # false for NaN too
            self._poses[sensor] = position.x, position.y

    def _rewind(self, _jump: object) -> None:
        self._step = self._requested_step = 0
        self._poses.clear()
        self._publish_truth()

    def _play_to(self, step: int) -> None:
        while self._step < min(step, self._last_step):
            self._step += 1
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._display.frame_id)
            self._scans.publish(header, self._readings())
            if self._step == self._last_step and self._playback.period:
                self.get_logger().info(f"played all {self._step} steps; the maps stay until Ctrl-C")
        self._publish_truth()

    def _readings(self) -> list[Reading]:
        source = self._source
        if self._playback.use_odometry and isinstance(source, Simulation):
            return [source.read(self._step, sensor, *at) for sensor, at in self._poses.items()]
        return source.readings(self._step)

    def _publish_truth(self) -> None:
        if self._truth:
            self._truth.publish(self._step)


def main() -> int:
    """Run the node."""
    return run(lambda: [FieldSim()])


if __name__ == "__main__":
    sys.exit(main())
