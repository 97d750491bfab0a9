"""Save a running sensor's map as NPZ, CSV and PNG."""

import argparse
import sys

from kdgp_core.config.paths import user_path
from kdgp_tools.commands.site_options import add_site_argument, chosen_site, seconds


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument(
        "--out",
        type=user_path,
        required=True,
        metavar="DIR",
        help="gets map.npz, map.csv and map.png",
    )
    parser.add_argument(
        "--sensor", type=int, metavar="ID", help="whose map (default: the lowest id that answers)"
    )
    add_site_argument(parser)
    parser.add_argument(
        "--timeout", type=seconds, default=15.0, metavar="S", help="seconds to wait (default: 15)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Fetch the map and write it. The status is 1 if the sensor does not answer."""
    from kdgp_tools.live.listener import NOBODY_HEARD, listen
    from kdgp_tools.live.saving import fetch_map, write_map

    site = chosen_site(arguments)
    if site and arguments.sensor is not None:
        site.sensor(arguments.sensor)  # refuses an unknown id without a wait
    with listen("save", site) as listener:
        snapshot = fetch_map(listener, arguments.sensor, arguments.timeout)
        anyone = listener.found_sensors
    if snapshot is None:
        whose = "any sensor" if arguments.sensor is None else f"sensor {arguments.sensor}"
        fix = "`kdgp doctor` lists those that answer" if site or anyone else NOBODY_HEARD
        print(f"error: no map came from {whose}; {fix}", file=sys.stderr)
        return 1
    write_map(snapshot, arguments.out)
    print(
        f"Saved the map of sensor {snapshot.sensor}, step {snapshot.frame.step}, in {arguments.out}"
    )
    return 0
