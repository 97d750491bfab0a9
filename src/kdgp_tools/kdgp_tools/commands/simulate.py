"""Run a swarm in one process, seeded, without ROS."""

import argparse

from kdgp_tools.commands.run_options import configure, run_with

__all__ = ["configure", "run"]


def run(arguments: argparse.Namespace) -> int:
    """Run the scenario on the in-process network."""
    from kdgp_tools.runs.in_process import in_process_swarm

    return run_with(arguments, "simulate", in_process_swarm)
