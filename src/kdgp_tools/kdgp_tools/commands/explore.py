"""Compare sensors that stand, walk at random and explore. Seeded, and without ROS."""

import argparse
import sys

from kdgp_core.config.paths import user_path

_SENSORS, _STEPS = 5, 60


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    add = parser.add_argument
    add("scenario", nargs="?", default="radio", metavar="SCENARIO",
        help="a YAML file, or radio (the default), building, plume or stationary")  # fmt: skip
    add("--sensors", metavar="N", help=f"number of sensors (default: {_SENSORS})")
    add("--steps", metavar="K", help=f"number of steps (default: {_STEPS})")
    add("--seeds", metavar="N", type=int, default=10, help="seeds to run (default: 10)")
    add("--seed", metavar="S", help="the first seed")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter")
    add("--out", metavar="DIR", type=user_path, default="out", help="for results (default: out)")


def run(arguments: argparse.Namespace) -> int:
    """Run every strategy on every seed, print the errors, and write the results."""
    from kdgp_tools.experiments.exploration import Comparison
    from kdgp_tools.processes.mobile import load_mobile_swarm
    from kdgp_tools.processes.scenario import parse_settings
    from kdgp_tools.runs.report import prepare_folder

    given = {name: getattr(arguments, name) for name in ("sensors", "steps", "seed")}
    overrides = {"sensors": _SENSORS, "steps": _STEPS, **parse_settings(arguments.set)}
    overrides |= {name: value for name, value in given.items() if value is not None}
    swarm = load_mobile_swarm(arguments.scenario, overrides)
    comparison = Comparison(swarm, arguments.seeds)
    prepare_folder(arguments.out, [])
    for note in swarm.scenario.notes:
        print(f"warning: {note}", file=sys.stderr)
    comparison.run()
    print(comparison.table())
    print(f"results are in {arguments.out}; see {comparison.write(arguments.out)}")
    return 0
