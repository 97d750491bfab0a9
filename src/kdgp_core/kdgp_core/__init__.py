"""Distributed Kalman-filter Gaussian processes, with no ROS."""
