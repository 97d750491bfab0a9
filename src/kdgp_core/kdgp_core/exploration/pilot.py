"""Drives a robot that moves forward and turns on the spot along a planned path."""

import math
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.exploration.planner import Planner, Routes
from kdgp_core.exploration.steering import Steering

_SPREAD = np.linspace(0, 1, 24)  # as exponents: many points near by, and a few up to the goal
_REACTION_TIME = 0.5  # seconds: the robot slows and turns as if each command held this long
_ALIGNED = 0.1  # radians


class Pose(NamedTuple):
    """Position and heading in the site's frame."""

    x: float
    y: float
    yaw: float

    @property
    def position(self) -> Floats:
        """(x, y) as an array."""
        return np.array([self.x, self.y])


class Velocity(NamedTuple):
    """A command in the robot's own frame, in m/s and rad/s."""

    forward: float
    turn: float
    left: float = 0.0


STOP = Velocity(0.0, 0.0)


class Pilot:
    """Follows a path by aiming at the furthest point of it that is in clear sight."""

    def __init__(self, planner: Planner, steering: Steering) -> None:
        self.planner = planner
        self._steering = steering
        self.goal: int | None = None  # a point of the planner's; None once it is reached
        self._path: Floats = np.empty((0, 2))

    def go_to(self, goal: int, routes: Routes) -> None:
        """Set out for point `goal`, if `routes` has a way there."""
        self._path = routes.path_to(goal)
        self.goal = goal if len(self._path) else None

    def command(self, pose: Pose) -> Velocity:
        """Return the velocity to hold until the next pose."""
        target = self._target(pose.position)
        if target is None:
            return STOP
        steering = self._steering
        east, north = target - pose.position
        distance = math.hypot(east, north)
        if len(self._path) == 1 and distance < steering.clearance:
            self.goal = None
        error = math.remainder(math.atan2(north, east) - pose.yaw, math.tau)
        turn = min(abs(error) / _REACTION_TIME, steering.max_turn_rate)
        speed = min(steering.max_speed, distance / _REACTION_TIME) * max(math.cos(error), 0.0)
        if abs(error) > _ALIGNED and speed and not self._is_clear(pose, speed * _REACTION_TIME):
            speed = 0.0
        return Velocity(speed, math.copysign(turn, error))

    def _target(self, position: Floats) -> Floats | None:
        if self.goal is None:
            return None
        planner = self.planner
        tried = np.rint(len(self._path) ** _SPREAD).astype(int) - 1
        in_sight = tried[planner.walls.gap(position, self._path[tried]) >= planner.least_gap]
        if len(in_sight):
            self._path = self._path[in_sight[-1] :]
        else:  # carried off the path, or too near a wall
            self.go_to(self.goal, planner.routes_from(position))
        return self._path[0] if len(self._path) else None

    def _is_clear(self, pose: Pose, distance: float) -> bool:
        """Tell whether going straight on keeps off the walls and the site's edge."""
        planner = self.planner
        ahead = pose.position + distance * np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
        to_edge = min(*(ahead - planner.bounds[:2]), *(planner.bounds[2:] - ahead))
        return bool(min(to_edge, planner.walls.gap(pose.position, ahead)[0]) >= planner.least_gap)
