"""Say why a running swarm is not converging."""

import argparse

from kdgp_tools.commands.site_options import add_site_argument, chosen_site, seconds


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    add_site_argument(parser)
    parser.add_argument(
        "--duration", type=seconds, default=6.0, metavar="S", help="seconds to listen (default: 6)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print each sensor's state and the findings. The status is 1 if there are any."""
    from kdgp_tools.live.doctor.report import report

    return report(chosen_site(arguments), arguments.duration)
