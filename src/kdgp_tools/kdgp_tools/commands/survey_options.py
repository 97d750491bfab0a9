"""The options with which several commands say how to read a survey."""

import argparse
from typing import Any


def add_survey_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --value, --x, --y, --missing and --origin. The command adds the file itself."""
    group = parser.add_argument_group("reading a survey")
    group.add_argument("--value", metavar="COLUMN", help="the column to map")
    group.add_argument("--x", metavar="COLUMN", help="x or longitude, where it is not obvious")
    group.add_argument("--y", metavar="COLUMN", help="y or latitude, where it is not obvious")
    group.add_argument(
        "--missing",
        metavar="V",
        action="append",
        help="a value that means 'not heard', as in --missing=-200; may be repeated",
    )
    group.add_argument(
        "--origin",
        metavar="LAT,LON",
        help="where (0, 0) is in a survey in degrees (default: its south-west corner)",
    )


def survey_values(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the entries of `SurveyOptions` that the user gave."""
    survey = getattr(arguments, "survey", None)
    values = {
        "survey": survey and str(survey),
        "value_column": arguments.value,
        "x_column": arguments.x,
        "y_column": arguments.y,
        "missing": arguments.missing and " ".join(arguments.missing),
        "origin": arguments.origin,
    }
    return {name: value for name, value in values.items() if value is not None}
