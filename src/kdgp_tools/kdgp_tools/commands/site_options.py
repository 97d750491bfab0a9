"""Options of the commands that listen to a running swarm."""

import argparse
import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kdgp_tools.site_files.description import Site


def add_site_argument(parser: argparse.ArgumentParser) -> None:
    """Add --site."""
    parser.add_argument(
        "--site", metavar="FILE", help="the site file, which gives the sensors and their network"
    )


def chosen_site(arguments: argparse.Namespace) -> "Site | None":
    """Return the site that --site names, if any."""
    from kdgp_tools.site_files.file import load_site

    return load_site(arguments.site) if arguments.site else None


def seconds(text: str) -> float:
    """Parse a length of time for argparse."""
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is no length of time; give seconds above 0")
    return value
