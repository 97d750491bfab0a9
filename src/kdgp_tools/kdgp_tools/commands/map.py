"""Map a log of readings, with no swarm and no ROS."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from kdgp_tools.commands.map_options import add_map_arguments, map_values

if TYPE_CHECKING:
    from kdgp_tools.mapping import MappedLog
    from kdgp_tools.mapping.changes import Changes


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "survey",
        metavar="FILE",
        nargs="+",
        help="a table, a workbook, JSON, SQLite or a ROS 2 bag; a folder or several make one log",
    )
    add_map_arguments(parser)


def run(arguments: argparse.Namespace, changes: "Changes | None" = None) -> int:
    """Write the results, and say what went into them and how good they are."""
    from kdgp_tools.figures.style import plain
    from kdgp_tools.mapping import map_each
    from kdgp_tools.runs.wording import closing_lines

    values = map_values(arguments)
    path = values.pop("survey", "")

    def in_words(result: "MappedLog") -> tuple[str, list[str], list[str]]:
        summary = result.summary
        closing = closing_lines(summary, arguments.out / summary["folder"])
        return summary["floor"], summary["notes"], [*_account(result), *closing]

    results = map_each(path, arguments.out, arguments.test, True, values, changes=changes)
    floors = list(map(in_words, results))
    shared = [note for note in floors[0][1] if all(note in notes for _, notes, _ in floors)]
    _print_notes(shared)
    for name, notes, lines in floors:
        if name:
            print(f"\nfloor {plain(name, 60)}", flush=True)
        _print_notes(note for note in notes if note not in shared)
        print(*lines, sep="\n", flush=True)
    return 0


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def _account(result: "MappedLog") -> Iterator[str]:
    import numpy as np

    from kdgp_tools.figures.style import count, plain
    from kdgp_tools.runs.wording import quality_lines

    survey, summary = result.survey, result.summary
    unit, values = summary["parameters"]["unit"], survey.heard.values
    what = count(len(values), "reading")
    if len(survey.transmitters) > 1:
        what += f" of {len(survey.transmitters)} transmitters"
    elif column := next(iter(survey.transmitters or survey.options.values), ""):
        what += f" of {plain(column, 60)!r}"
    if len(values):
        what += f", from {values.min():.6g} to {values.max():.6g} {unit}".rstrip()
    if survey.silences:
        what += f", and {count(survey.silences, 'silence')}"
    sides = " × ".join(f"{float(f'{side:.3g}'):,.12g}" for side in np.ptp(survey.positions, axis=0))
    yield f"read {count(survey.rows, 'row')}: {what}, over {sides} {survey.length_unit}".rstrip()
    yield from quality_lines(summary)
