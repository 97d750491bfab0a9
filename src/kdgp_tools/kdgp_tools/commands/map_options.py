"""The options of the commands that make a map: `swarm`, `simulate`, `map` and `plan`."""

import argparse
from typing import Any

from kdgp_core.config.paths import user_path
from kdgp_tools.commands.survey_options import add_survey_arguments, survey_values


def add_map_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options. The command adds the survey's file itself."""
    add = parser.add_argument
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter")
    add("--test", metavar="FILE", default="", help="predict this file's positions, and score")
    add(
        "--floor-plan",
        metavar="FILE",
        help="a map_server YAML file, or an image; {floor} stands for a floor's name",
    )
    add("--resolution", metavar="M", help="metres per pixel of a floor plan that is an image")
    add("--out", metavar="DIR", type=user_path, default="out", help="for results (default: out)")
    add_survey_arguments(parser)


def map_values(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the parameters that these options set."""
    from kdgp_tools.processes.scenario import parse_settings

    plan = {"floor_plan": arguments.floor_plan, "floor_plan_resolution": arguments.resolution}
    given = {name: value for name, value in plan.items() if value is not None}
    return parse_settings(arguments.set) | given | survey_values(arguments)
