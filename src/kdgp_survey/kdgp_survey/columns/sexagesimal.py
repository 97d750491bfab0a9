"""Reads latitudes and longitudes that carry a hemisphere's letter, as NMEA and atlases write."""

import math
import re
from collections.abc import Collection

import numpy as np

from kdgp_survey.columns.axes import LONGITUDE, Pair, axis_of, pairs_in
from kdgp_survey.numbers import is_number
from kdgp_survey.table import Table

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"\s*([NSEW]?) ?{_NUMBER}(?:[°º:d ] ?(?:{_NUMBER}(?:['\u2032\u2019: ] ?{_NUMBER}?)?)?)?"
    r"['\"\u2033\u201d ]*([NSEW]?)\s*"
)


def lettered_pair(table: Table, given: Collection[int]) -> Pair | None:
    """Add columns of decimal degrees, if two columns hold angles with their hemispheres.

    The letter is in the angle's cell, or in another. The columns `given` must be those two.
    """
    samples = [table.sample(column)[:20] for column in range(min(len(table.names), 50))]
    found: dict[str, tuple[int, int | None]] = {}  # the columns of the angle and of its letter
    for column, (sample, after) in enumerate(zip(samples, [*samples[1:], []], strict=False)):
        apart = any(map(is_number, sample))
        if apart:
            letters = [cell.strip() for cell in after]
        else:
            letters = [m[1] + m[5] if (m := _ANGLE.fullmatch(cell)) else "" for cell in sample]
        for axis in "NS", "EW":
            if sum(len(letter) == 1 and letter in axis for letter in letters) > 0.8 * len(letters):
                found.setdefault(axis, (column, column + 1 if apart else None))
    if len(found) == 2 and abs(found["NS"][0] - found["EW"][0]) > 2:
        found = {}  # a compass heading, or a room such as N12
    found = _named_with_letters(table, samples) or found
    if len(found) < 2 or not set(given) <= {column for column, _ in found.values()}:
        return None
    angles = np.array([_angles(table, *found[axis]) for axis in ("EW", "NS")])
    fixes = (np.abs(angles) > 0).any(axis=0).sum()
    if (np.abs(angles) > [[180], [90]]).any(axis=0).sum() > fixes / 2:
        whole, minutes = np.divmod(np.abs(angles), 100)
        angles = np.sign(angles) * np.where(minutes < 60, whole + minutes / 60, np.nan)
        table.notes.append("read positions as ddmm.mmmm")
    return Pair(table.add_numbers("longitude", angles[0]), table.add_numbers("latitude", angles[1]))


def _named_with_letters(
    table: Table, samples: list[list[str]]
) -> dict[str, tuple[int, int | None]]:
    """Where names tell an unsigned latitude and longitude, their letters may stand nearby."""
    pairs = [p for p in pairs_in(table.names) if axis_of(table.names[p.x]) == (LONGITUDE, "")]
    found: dict[str, tuple[int, int | None]] = {}
    for axis, angle in (("NS", pairs[0].y), ("EW", pairs[0].x)) if pairs else ():
        if any("-" in cell for cell in table.sample(angle)):
            return {}
        for column in range(len(samples))[max(angle - 2, 0) : angle + 3]:
            letters = {cell.strip() for cell in samples[column]} - {"0"}
            if letters and letters <= set(axis):
                found.setdefault(axis, (angle, column))
    return found if len(found) == 2 else {}


def _angles(table: Table, column: int, letters: int | None) -> list[float]:
    cells = table.cells(column)
    if letters is not None:
        cells = [a.lstrip("-") + b for a, b in zip(cells, table.cells(letters), strict=True)]
    return list(map(_angle, cells))


def _angle(cell: str) -> float:
    match = _ANGLE.fullmatch(cell)
    if not match or len(match[1] + match[5]) != 1:
        return math.nan
    parts = (float(part.replace(",", ".")) for part in match.groups("0")[1:4])
    size = sum(part / 60**index for index, part in enumerate(parts))
    return float(-size if match[1] + match[5] in "SW" else size)
