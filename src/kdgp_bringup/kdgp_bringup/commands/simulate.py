"""Run a swarm in one process, seeded, without ROS."""

import argparse
import contextlib

from kdgp_bringup.commands.run_options import configure, run_with

__all__ = ["configure", "run"]


def run(arguments: argparse.Namespace) -> int:
    """Run the scenario on the in-process network."""
    from kdgp_bringup.runs.in_process import InProcessSwarm

    return run_with(arguments, "simulate", lambda job: contextlib.nullcontext(InProcessSwarm(job)))
