"""Reads latitudes and longitudes that carry a hemisphere's letter, as NMEA and atlases write."""

import math
import re
from collections.abc import Collection

import numpy as np

from kdgp_survey.columns.axes import Pair
from kdgp_survey.numbers import is_number
from kdgp_survey.table import Table

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"\s*([NSEW]?) ?{_NUMBER}(?:[°º:d ] ?(?:{_NUMBER}(?:['\u2032\u2019: ] ?{_NUMBER}?)?)?)?"
    r"['\"\u2033\u201d ]*([NSEW]?)\s*"
)


def lettered_pair(table: Table, given: Collection[int]) -> Pair | None:
    """Add columns of decimal degrees, if two columns hold angles with their hemispheres.

    The letter is in the angle's cell, or in the next one. The columns `given` must be those two.
    """
    samples = [table.sample(column)[:20] for column in range(min(len(table.names), 50))]
    found: dict[str, tuple[int, bool]] = {}
    for column, (sample, after) in enumerate(zip(samples, [*samples[1:], []], strict=False)):
        apart = any(map(is_number, sample))
        if apart:
            letters = [cell.strip() for cell in after]
        else:
            letters = [m[1] + m[5] if (m := _ANGLE.fullmatch(cell)) else "" for cell in sample]
        for axis in "NS", "EW":
            if sum(len(letter) == 1 and letter in axis for letter in letters) > 0.8 * len(letters):
                found.setdefault(axis, (column, apart))
    if len(found) < 2 or not set(given) <= {column for column, _ in found.values()}:
        return None
    if abs(found["NS"][0] - found["EW"][0]) > 2:  # a compass heading, or a room such as N12
        return None
    angles = np.array([_angles(table, *found[axis]) for axis in ("EW", "NS")])
    if np.mean((np.abs(angles) > [[180], [90]]).any(axis=0)) > 0.5:
        whole, minutes = np.divmod(np.abs(angles), 100)
        angles = np.sign(angles) * np.where(minutes < 60, whole + minutes / 60, np.nan)
        table.notes.append("read positions as ddmm.mmmm")
    return Pair(table.add_numbers("longitude", angles[0]), table.add_numbers("latitude", angles[1]))


def _angles(table: Table, column: int, apart: bool) -> list[float]:
    cells = table.cells(column)
    if apart:
        cells = [a.lstrip("-") + b for a, b in zip(cells, table.cells(column + 1), strict=True)]
    return list(map(_angle, cells))


def _angle(cell: str) -> float:
    match = _ANGLE.fullmatch(cell)
    if not match or len(match[1] + match[5]) != 1:
        return math.nan
    parts = (float(part.replace(",", ".")) for part in match.groups("0")[1:4])
    size = sum(part / 60**index for index, part in enumerate(parts))
    return float(-size if match[1] + match[5] in "SW" else size)
