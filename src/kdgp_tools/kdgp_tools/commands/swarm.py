"""Run a swarm of real ROS 2 nodes over DDS, on this machine."""

import argparse

from kdgp_tools.commands.run_options import configure, run_with

__all__ = ["configure", "run"]


def run(arguments: argparse.Namespace) -> int:
    """Run the scenario with one rclpy node per sensor."""
    from kdgp_tools.runs.over_dds import dds_swarm

    return run_with(arguments, "swarm", dds_swarm)
