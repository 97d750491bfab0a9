"""Chooses the two columns that say where each row was read."""

import re
import shlex

import numpy as np

from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import LATITUDE, LONGITUDE, Pair, axis_in, axis_of, pairs_in
from kdgp_survey.columns.find import advice, find
from kdgp_survey.columns.sexagesimal import lettered_pair
from kdgp_survey.names import key, matching
from kdgp_survey.table import Table

BOTH_IN_ONE = r"pos|position|loc|location|coords?|coordinates?|xy|latlo?ng?|lo?ng?lat|gps|geometry"

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_TWO_NUMBERS = re.compile(
    rf"\s*(?:POINT ?Z? ?)?[(\[]?\s*{_NUMBER}(?:\s*[,;]\s*|\s+){_NUMBER}"
    r"([,;\s]+[-+.\d]+)?\s*[)\]]?\s*"
)
_NUMPY = re.compile(r"np\.\w+\(([^()]*)\)")


def position_columns(table: Table, x_column: str, y_column: str) -> Pair:
    """Return the columns that are named, or else those whose names and values fit."""
    names = table.names
    x = find(names, x_column, "--x") if x_column else None
    y = find(names, y_column, "--y") if y_column else None
    given = {column for column in (x, y) if column is not None}
    plain = any(pair.rank == 0 for pair in pairs_in(names)) and not given
    if not plain and (lettered := lettered_pair(table, given)):
        return lettered
    if x is not None and y is not None and x != y:
        axes = [axis_in(names[column]) for column in (x, y)]
        return Pair(y, x) if axes == [LATITUDE, LONGITUDE] else Pair(x, y)
    if pairs := [pair for pair in pairs_in(names) if given <= {pair.x, pair.y}]:
        return _the_one_that_moves(table, pairs)
    usual = [*matching(names, BOTH_IN_ONE), *range(min(len(names), 50))]
    for column in (column for column in usual if given <= {column}):
        if pair := _split(
            table, column, sure=bool(given or matching([names[column]], BOTH_IN_ONE))
        ):
            return pair
    if given:
        # The other may have a usual name, though the two make no pair.
        other = list(matching(names, "x|lon|longitude" if x is None else "y|lat|latitude"))
        if len(other) == 1 and other[0] not in given:
            x_column, y_column = (name or table.option(other[0]) for name in (x_column, y_column))
            return position_columns(table, x_column, y_column)
    flag = "--x" if x is None else "--y"
    elsewhere = "" if given else ", and likewise --y, or a second file with --positions"
    raise InputError(f"no column is obvious for {flag}; {advice(names, flag)}{elsewhere}")


def _the_one_that_moves(table: Table, pairs: list[Pair]) -> Pair:
    """A log may also hold the transmitter's position, which stays put or has few values."""
    if len(pairs) == 1:
        return pairs[0]
    counts, spreads = {}, {}
    for pair in pairs:
        points = table.numbers(pair.x)[0] + 1j * table.numbers(pair.y)[0]
        points = np.unique(points[np.isfinite(points) & (points != 0)])
        counts[pair] = len(points)
        middle = np.median(points.real) + 1j * np.median(points.imag) if len(points) else 0
        spreads[pair] = float(np.median(np.abs(points - middle))) if len(points) else 0.0
    moving = [pair for pair in pairs if counts[pair] > 1] or pairs[:1]
    moving = [pair for pair in moving if pair.rank == moving[0].rank]
    moving = [pair for pair in moving if 5 * counts[pair] >= max(map(counts.__getitem__, moving))]
    moving = [pair for pair in moving if 10 * spreads[pair] >= max(spreads[p] for p in moving)]
    plain = [pair for pair in moving if axis_of(table.names[pair.x]) in ((0, ""), (LONGITUDE, ""))]
    chosen, *others = plain or moving
    if others:
        choices = (
            shlex.join(["--x", table.option(pair.x), "--y", table.option(pair.y)])
            for pair in (chosen, others[0])
        )
        raise InputError(f"several pairs of columns may be positions; add {' or '.join(choices)}")
    if chosen != pairs[0] or pairs[1].rank == chosen.rank:
        table.notes.append(
            f"took positions from {table.title(chosen.x)} and {table.title(chosen.y)}; "
            "--x and --y choose others"
        )
    return chosen


def _split(table: Table, column: int, sure: bool) -> Pair | None:
    """Make two columns of one whose cells are like `(1.0, 2.0)`, if it is one."""
    sample = [_NUMPY.sub(r"\1", cell[:200]) for cell in table.sample(column)]
    fits = [_TWO_NUMBERS.fullmatch(cell) and (sure or cell[-1] in ")]") for cell in sample]
    if sum(map(bool, fits)) <= len(sample) / 2:
        return None
    found = (_TWO_NUMBERS.fullmatch(_NUMPY.sub(r"\1", cell[:200])) for cell in table.cells(column))
    first, second = zip(*(match.group(1, 2) if match else ("", "") for match in found), strict=True)
    name = table.names[column]
    # GeoJSON and WKT put the longitude first, and everyone else the latitude.
    if re.search("geometry|lo?ng?lat", key(name)) or "POINT" in sample[0]:
        return Pair(table.add_column(f"{name}.x", first), table.add_column(f"{name}.y", second))
    return Pair(table.add_column(f"{name}.1st", first), table.add_column(f"{name}.2nd", second))
