"""What `kdgp swarm` and `kdgp simulate` share: their options, and all but the swarm itself."""

import argparse
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kdgp_tools.commands.map_options import add_map_arguments, map_values

if TYPE_CHECKING:
    from kdgp_tools.runs.drive import Swarm
    from kdgp_tools.runs.job import Job


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options of a run."""
    add = parser.add_argument
    add("scenario", nargs="?", default="", metavar="SCENARIO",
        help="a YAML file, or plume (the default), stationary, radio or building")  # fmt: skip
    add("--sensors", metavar="N", type=_count, help="number of sensors")
    add("--steps", metavar="K", type=_count, help="number of steps")
    add("--seed", metavar="S", help="seed of the field, the placement and the noise")
    add("--survey", metavar="FILE", help="replay recorded readings")
    add("--learn", action="store_true", help="start the sensors with no model, as boards do")
    add("--loss", metavar="P", default="0", help="drop each message with this probability")
    add("--partition", metavar="FROM:TO", default="", help="cut the swarm in two for these steps")
    add_map_arguments(parser)


def run_with(
    arguments: argparse.Namespace,
    runner: str,
    start: "Callable[[Job], AbstractContextManager[Swarm]]",
) -> int:
    """Run the scenario on the swarm that `start` makes, and write the results."""
    from kdgp_tools.processes.scenario import load_scenario
    from kdgp_tools.runs.drive import drive
    from kdgp_tools.runs.job import Job
    from kdgp_tools.runs.scores import predict_held_out

    given = {name: getattr(arguments, name) for name in ("sensors", "steps", "seed")}
    overrides = map_values(arguments)
    overrides |= {name: value for name, value in given.items() if value is not None}
    loss = overrides.pop("loss", arguments.loss)
    scenario = load_scenario(arguments.scenario, overrides, arguments.test, arguments.learn)
    job = Job.of(scenario, loss, arguments.partition)

    from kdgp_tools.runs.report import prepare_folder, write_report  # Matplotlib is slow to load

    prepare_folder(arguments.out, [*scenario.files, arguments.test, arguments.scenario])
    with start(job) as swarm:
        for note in scenario.notes:
            print(f"warning: {note}", file=sys.stderr)
        outcome = drive(job, swarm)
        predictions = predict_held_out(scenario.held_out, swarm.predict_each, outcome.maps.models)
    _print_summary(write_report(arguments.out, job, runner, outcome, predictions), arguments.out)
    return 0


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _print_summary(summary: dict[str, Any], folder: Path) -> None:
    from kdgp_tools.figures.style import count
    from kdgp_tools.runs.wording import closing_lines, score_lines

    used, errors = summary["parameters"], summary["errors"]
    spread = errors["disagreement"]
    print(
        f"{count(used['sensors'], 'sensor')}, {count(used['steps'], 'step')} "
        f"at {summary['steps_per_second']:.3g}/s, "
        f"{summary['bytes_per_sensor_step']:,.0f} bytes per sensor and step; "
        + (f"maps agree within {spread:.0e}" if spread else "all maps are the same")
    )
    for line in score_lines(errors, "", "against the true field", used["unit"]):
        print(line)
    if used["learn"] and summary["outliers"]:
        print(f"{summary['outliers']} readings left out as implausible or outdated")
    elif 2 * summary["outliers"] > summary["readings"]:
        print(
            f"warning: {summary['outliers']} of {summary['readings']} readings are implausible for "
            "this model and left out; set mean and signal_std to suit them",
            file=sys.stderr,
        )
    elif summary["outliers"]:
        print(f"{summary['outliers']} implausible readings left out; outlier_gate=0 keeps all")
    if summary["readings_lost"]:
        print(
            f"{summary['readings_lost']} readings not in the map: they came from a stuck sensor, "
            f"or were cut off for more than history={used['history']} steps"
        )
    print(*closing_lines(summary, folder), sep="\n")
