"""measurements.csv and predictions.csv."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.geometry.geo import to_degrees
from kdgp_survey import Survey
from kdgp_tools.runs.scores import Predictions

TABLE_FILES = ("measurements.csv", "predictions.csv")


def write_measurements(folder: Path, scans: Survey, names: Sequence[str]) -> None:
    """Write a row for each level that was heard. Scans with no schedule are one sensor's steps."""
    points, values, rows, transmitters = scans.heard
    steps, sensors = (rows + 1, 0 * rows) if scans.schedule is None else scans.schedule[rows].T
    columns = {"step": steps, "sensor": sensors, "x": points[:, 0], "y": points[:, 1]}
    _write(folder / TABLE_FILES[0], columns | {"value": values} | _named(names, transmitters))


def write_predictions(
    folder: Path, predictions: Predictions, names: Sequence[str], origin: Sequence[float]
) -> None:
    """Write a row for each position and transmitter."""
    points, _, mean, std = predictions
    x, y = np.repeat(points, len(names), axis=0).T
    columns: dict[str, ArrayLike] = {"x": x, "y": y, "mean": mean.T.ravel(), "std": std.T.ravel()}
    columns |= _named(names, np.arange(len(x)) % len(names))
    if origin:
        columns["lat"], columns["lon"] = np.round(to_degrees(x, y, origin), 9)
    _write(folder / TABLE_FILES[1], columns)


def text_cell(name: str) -> str:
    """Mark a name that a spreadsheet would take for a formula. Our reader drops the mark."""
    return f"'{name}" if name.startswith(tuple("=+-@'\t\r")) else name


def _named(names: Sequence[str], transmitters: np.ndarray) -> dict[str, ArrayLike]:
    if len(names) < 2:
        return {}
    return {
        "transmitter": np.array([text_cell(name) for name in names], dtype=object)[transmitters]
    }


def _write(path: Path, columns: Mapping[str, ArrayLike]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(
            zip(*(np.asarray(cells).tolist() for cells in columns.values()), strict=True)
        )
