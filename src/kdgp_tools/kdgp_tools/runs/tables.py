"""The tables among a run's results."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Location
from kdgp_core.reading import NAMELESS
from kdgp_survey import Survey
from kdgp_survey.log_coordinates import in_log
from kdgp_tools.runs.scores import Predictions

TABLE_FILES = ("measurements.csv", "predictions.csv", "suggestions.csv")
TRANSMITTERS_FILE = "transmitters.csv"


def write_measurements(folder: Path, scans: Survey, names: Sequence[str]) -> None:
    """Write a row for each level that was heard. Scans with no schedule are one sensor's steps."""
    points, values, rows, transmitters = scans.heard
    steps, sensors = (rows + 1, 0 * rows) if scans.schedule is None else scans.schedule[rows].T
    columns = {"step": steps, "sensor": sensors, "x": points[:, 0], "y": points[:, 1]}
    _write(folder / TABLE_FILES[0], columns | {"value": values} | _named(names, transmitters))


def write_predictions(
    folder: Path, predictions: Predictions, names: Sequence[str], survey: Survey | None
) -> None:
    """Write a row for each position and transmitter."""
    points, _, mean, std = predictions
    x, y = np.repeat(points, len(names), axis=0).T
    columns: dict[str, ArrayLike] = {"x": x, "y": y, "mean": mean.T.ravel(), "std": std.T.ravel()}
    columns |= _named(names, np.arange(len(x)) % len(names))
    _write(folder / TABLE_FILES[1], columns | in_log(survey, np.c_[x, y]))


def write_suggestions(folder: Path, rows: Floats, survey: Survey | None) -> None:
    """Write rows of x, y and the dead share."""
    columns: dict[str, ArrayLike] = {"x": rows[:, 0], "y": rows[:, 1], "dead_share": rows[:, 2]}
    _write(folder / TABLE_FILES[2], columns | in_log(survey, rows[:, :2]))


def write_transmitters(
    folder: Path, locations: Mapping[str, Location], survey: Survey | None
) -> None:
    """Write a row for each transmitter that has a position."""
    x, y, radius = np.round(list(locations.values()), 3).T
    names = np.array([text_cell(name or NAMELESS) for name in locations], dtype=object)
    columns: dict[str, ArrayLike] = {"name": names, "x": x, "y": y, "radius": radius}
    _write(folder / TRANSMITTERS_FILE, columns | in_log(survey, np.c_[x, y]))


def text_cell(name: str) -> str:
    """Mark a name that a spreadsheet would take for a formula. Our reader drops the mark."""
    return f"'{name}" if name.startswith(tuple("=+-@'\t\r")) else name


def _named(names: Sequence[str], transmitters: np.ndarray) -> dict[str, ArrayLike]:
    if len(names) < 2:
        return {}
    cells = np.array([text_cell(name or NAMELESS) for name in names], dtype=object)
    return {"transmitter": cells[transmitters]}


def _write(path: Path, columns: Mapping[str, ArrayLike]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(
            zip(*(np.asarray(cells).tolist() for cells in columns.values()), strict=True)
        )
