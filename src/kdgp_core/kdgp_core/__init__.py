"""Distributed Kalman-filter Gaussian processes, with no ROS."""

from kdgp_core.errors import InputError
from kdgp_core.kalman.filter import GridMap, KalmanGP
from kdgp_core.model import Model

__all__ = ["GridMap", "InputError", "KalmanGP", "Model"]
__version__ = "0.2.0"  # of all packages; each package.xml repeats it
