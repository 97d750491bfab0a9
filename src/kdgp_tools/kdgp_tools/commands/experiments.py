"""Rerun the paper's three experiments, with plots."""

import argparse

from kdgp_core.config.paths import user_path


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("--quick", action="store_true", help="two trials of each, in seconds")
    parser.add_argument(
        "--out",
        type=user_path,
        default="out/experiments",
        metavar="DIR",
        help="gets results.md and one picture per experiment (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the trials and print the tables."""
    from kdgp_tools.experiments.runner import run_all

    print(run_all(arguments.out, arguments.quick))
    print(f"Tables and pictures are in {arguments.out}")
    return 0
