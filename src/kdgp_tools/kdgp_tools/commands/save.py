"""Save a running sensor's maps as tables, a picture and a page, and its coverage for Nav2."""

import argparse
import dataclasses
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
        help="gets map.npz, map.csv, map.png and coverage.yaml with its image",
    )
    parser.add_argument(
        "--sensor", type=int, metavar="ID", help="whose map (default: the lowest id that answers)"
    )
    add_site_argument(parser)
    add = parser.add_argument
    add("--floor-plan", metavar="FILE", help="a map_server YAML file, or an image")
    add("--resolution", metavar="M", help="metres per pixel of a floor plan that is an image")
    add("--threshold", metavar="DBM", help="for coverage (default: the site file's, or -75)")
    parser.add_argument(
        "--timeout", type=seconds, default=15.0, metavar="S", help="seconds to wait (default: 15)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Fetch the map and write it. The status is 1 if the sensor does not answer."""
    from kdgp_core.geometry.plan_file import optional_floor_plan
    from kdgp_core.settings import Display
    from kdgp_tools.live.listener import NOBODY_HEARD, listen
    from kdgp_tools.live.saving import fetch_map, write_map

    site = chosen_site(arguments)
    if site and arguments.sensor is not None:
        site.sensor(arguments.sensor)  # refuses an unknown id without a wait
    given = {
        "floor_plan": arguments.floor_plan,
        "floor_plan_resolution": arguments.resolution,
        "coverage_threshold": arguments.threshold,
    }
    given = {name: value for name, value in given.items() if value is not None}
    display = dataclasses.replace(site.display if site else Display(), **given)
    plan = optional_floor_plan(display.floor_plan, display.floor_plan_resolution)
    with listen("save", site) as listener:
        fetched = fetch_map(listener, arguments.sensor, arguments.timeout, display)
        anyone = listener.found_sensors
    if fetched is None:
        whose = "any sensor" if arguments.sensor is None else f"sensor {arguments.sensor}"
        fix = "`kdgp doctor` lists those that answer" if site or anyone else NOBODY_HEARD
        print(f"error: no map came from {whose}; {fix}", file=sys.stderr)
        return 1
    sensor, scene = fetched
    routers = site.model.known_positions if site else {}
    write_map(sensor, dataclasses.replace(scene, plan=plan, routers=routers), arguments.out)
    print(f"Saved the map of sensor {sensor}, step {scene.step}, in {arguments.out}")
    return 0
