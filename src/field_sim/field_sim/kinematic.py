"""A light stand-in for Gazebo: round robots that hold their last velocity, and walls that block."""

import math
from dataclasses import dataclass

import numpy as np

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError
from kdgp_core.exploration import STOP, Pose, Velocity, Walls
from kdgp_core.geometry.plan_file import optional_floor_plan
from kdgp_core.limits import MAX_SENSORS

TOP_TURN_RATE = 20.0  # rad/s; as with `top_speed`, Gazebo's physics step relies on it


@dataclass(frozen=True)
class Stage(Params):
    """What a simulator holds, and how fast it runs. Lengths are in metres."""

    starts: tuple[float, ...] = param(
        (0.0, 0.0), "Where the sensors start, facing +x: x, y of each, in one list.", -1e9, 1e9
    )
    mobile: int = param(0, "How many sensors, from id 0 up, take cmd_vel.", 0, MAX_SENSORS)
    walls: tuple[float, ...] = param(
        (), "Walls that block: x1, y1, x2, y2 of each, in one list.", -1e9, 1e9
    )
    floor_plan: str = param("", "A map_server YAML file, or an image, whose walls block too.")
    floor_plan_resolution: float = param(0.0, "Metres per pixel, for a bare image.", 0.0, 1e6)
    top_speed: float = param(
        4.0, "Gazebo slows faster commands to this, in m/s. It sets the physics step.", 0.01, 100.0
    )
    robot_radius: float = param(0.2, "How near a robot's centre can come to a wall.", 0.01)
    time_step: float = param(0.1, "Simulated seconds between ticks of /clock and odom.", 0.001, 1.0)
    real_time_factor: float = param(1.0, "Simulated seconds per second.", 0.01, 100.0)
    paused: bool = param(False, "Start paused.")
    frame_id: str = param("map", "The frame of the odometry, which is the site's.")
    world_name: str = param("kdgp", "The name of Gazebo's world. The launch file sets it.")

    def __post_init__(self) -> None:
        super().__post_init__()
        Walls(self.walls)
        if len(self.starts) % 2 or not 0 < self.sensors <= MAX_SENSORS:
            raise InputError(
                f"starts has {len(self.starts)} numbers; give x, y for 1 to {MAX_SENSORS} sensors"
            )
        if self.mobile > self.sensors:
            raise InputError(f"mobile is {self.mobile}, of {self.sensors} sensors; lower it")

    @property
    def sensors(self) -> int:
        """The number of sensors, fixed and mobile."""
        return len(self.starts) // 2


class Fleet:
    """The robots. They pass through each other, and a command holds until the next one."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        plan = optional_floor_plan(stage.floor_plan, stage.floor_plan_resolution)
        self._walls = Walls(stage.walls, plan)
        self.reset()

    def reset(self) -> None:
        """Put the robots back, and the time."""
        stage = self._stage
        self.ticks = 0
        self.poses = [Pose(x, y, 0.0) for x, y in np.reshape(stage.starts, (-1, 2)).tolist()]
        self.commands = [STOP] * stage.mobile
        self.velocities = [STOP] * stage.sensors  # what became of the commands in the last tick
        self.bumps = 0  # ticks that a robot has lost to a wall

    def tick(self) -> None:
        """Move on by one time step."""
        self.ticks += 1
        stage = self._stage
        before = self.poses[: stage.mobile]
        after = [_moved(*pair, stage.time_step) for pair in zip(before, self.commands, strict=True)]
        starts, ends = (np.reshape(poses, (-1, 3))[:, :2] for poses in (before, after))
        gaps = self._walls.gap(starts, ends)
        for robot in range(stage.mobile):
            pose, velocity = after[robot], self.commands[robot]
            if gaps[robot] < stage.robot_radius and self._nears_wall(before[robot], gaps[robot]):
                pose, velocity = before[robot]._replace(yaw=pose.yaw), Velocity(0.0, velocity.turn)
                self.bumps += 1
            self.poses[robot], self.velocities[robot] = pose, velocity

    def _nears_wall(self, start: Pose, gap: float) -> bool:
        """A robot that was put too near a wall may still move away from it."""
        return bool(gap < (1 - 1e-9) * self._walls.distance(start.position)[0])


def _moved(pose: Pose, velocity: Velocity, seconds: float) -> Pose:
    """Return the end of the arc, exactly: its chord points along the mean heading."""
    half_turn = velocity.turn * seconds / 2
    chord = seconds * (math.sin(half_turn) / half_turn if half_turn else 1.0)
    cos, sin = math.cos(pose.yaw + half_turn), math.sin(pose.yaw + half_turn)
    return Pose(
        pose.x + chord * (velocity.forward * cos - velocity.left * sin),
        pose.y + chord * (velocity.forward * sin + velocity.left * cos),
        math.remainder(pose.yaw + 2 * half_turn, math.tau),
    )
