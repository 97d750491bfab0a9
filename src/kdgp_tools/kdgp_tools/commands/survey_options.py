"""The options with which several commands say how to read a survey."""

import argparse
from typing import Any


def add_survey_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `SurveyOptions`. The command adds the file itself."""
    group = parser.add_argument_group(
        "reading a survey",
        "A COLUMN is a name, a number from 1, a dotted path in JSON or a topic in a bag.",
    )
    add = group.add_argument
    add(
        "--value",
        metavar="COLUMN",
        action="append",
        help="the column to map; repeated, or as a pattern such as 'AP*', one per transmitter",
    )
    add("--x", metavar="COLUMN", help="x or longitude, where it is not obvious")
    add("--y", metavar="COLUMN", help="y or latitude, where it is not obvious")
    add(
        "--by",
        metavar="COLUMN",
        action="append",
        help="map one transmitter for each entry of this column; may be repeated",
    )
    add(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="keep only these rows; VALUE may be a pattern; may be repeated",
    )
    add(
        "--positions",
        metavar="FILE",
        help="take positions from this file, joined by a shared label or by time",
    )
    add(
        "--join", metavar="COLUMN", help="the column of labels that --positions places, if in doubt"
    )
    add("--transmitters", metavar="FILE", help="name,x,y of the transmitters at known places")
    add(
        "--coordinates",
        choices=("metres", "degrees", "pixels"),
        type=lambda word: word.lower().replace("meters", "metres"),
        help="what the positions are in, where their values leave it open",
    )
    add("--scale", metavar="F", help="multiply the readings, as --scale=-1 for unsigned RSSI")
    add(
        "--missing",
        metavar="V",
        action="append",
        help="a value that means 'not heard', as in --missing=-200; may be repeated",
    )
    add(
        "--missing-means",
        choices=("silence", "nothing"),
        type=str.lower,
        help="whether a missing level is too weak to hear, or no data "
        "(default: silence for a signal strength)",
    )
    add(
        "--origin",
        metavar="LAT,LON",
        help="where (0, 0) is in a survey in degrees (default: its south-west corner)",
    )


def survey_values(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the entries of `SurveyOptions` that the user gave."""
    given = getattr(arguments, "survey", None)
    survey, *more_files = given if isinstance(given, list) and given else [given]
    first, *more = arguments.value or [None]
    values = {
        "survey": survey and str(survey),
        "more_files": list(map(str, more_files)) or None,
        "value_column": first,
        "value_columns": None if first is None else more,
        "x_column": arguments.x,
        "y_column": arguments.y,
        "by_column": arguments.by and "+".join(arguments.by),
        "where": arguments.where,
        "positions_file": arguments.positions,
        "join_column": arguments.join,
        "transmitters_file": arguments.transmitters,
        "coordinates": arguments.coordinates,
        "value_scale": arguments.scale,
        "missing": arguments.missing and " ".join(arguments.missing),
        "missing_means": arguments.missing_means,
        "origin": arguments.origin,
    }
    return {name: value for name, value in values.items() if value is not None}
