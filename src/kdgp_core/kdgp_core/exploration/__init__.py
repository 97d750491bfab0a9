"""Steers a mobile sensor toward where its own map is least certain. No ROS, and no clock."""

from kdgp_core.exploration.explorer import Explorer
from kdgp_core.exploration.pilot import STOP, Pilot, Pose, Velocity
from kdgp_core.exploration.planner import Planner
from kdgp_core.exploration.steering import Steering
from kdgp_core.geometry.walls import Walls

__all__ = ["STOP", "Explorer", "Pilot", "Planner", "Pose", "Steering", "Velocity", "Walls"]
