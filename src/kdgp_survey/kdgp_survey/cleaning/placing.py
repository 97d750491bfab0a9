"""Turns two columns into positions in the plane, and leaves out the rows that have none."""

import re
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.geometry.geo import to_local
from kdgp_survey.cleaning.coordinates import judge
from kdgp_survey.cleaning.schedule import schedule_columns
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.cleaning.strays import find_strays
from kdgp_survey.columns.axes import Pair
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table, is_few

MAX_DEGREES_FROM_ORIGIN = 10.0  # the plane is then still true to 1.5%
PIXELS_NOTE = "pixels count down from the top, so y is negated to keep the picture upright"

_NEAR = 2.0  # degrees, within which a fix is no wild one
_PIXELS = re.compile(r"(?i)pixel|(?<![a-z])(px|pix|img|image)[xy]?(?![a-z])")
_STRAY = "with a position far from all others"


class Placed(NamedTuple):
    """The position of each row of a table; only those of the kept rows are sure to be finite."""

    positions: Floats  # (n, 2)
    origin: tuple[float, ...]  # empty for plane coordinates
    length_unit: str
    coordinates: str  # the option that makes a second file of this kind read alike


def are_pixels(table: Table, pair: Pair) -> bool:
    """Tell whether the names of both columns speak of pixels."""
    return all(_PIXELS.search(table.names[column]) for column in pair[:2])


def place(selection: Selection, pair: Pair, options: SurveyOptions, keep_strays: bool) -> Placed:
    """Read the positions in the columns `pair`."""
    table = selection.table
    x_unit, y_unit = table.unit(pair.x), table.unit(pair.y)
    if x_unit and y_unit and x_unit != y_unit:
        raise InputError(f"x is in {x_unit} and y in {y_unit}; convert them to one unit")
    points, garbled = selection.numbers([pair.x, pair.y])
    selection.drop(garbled[:, 0] | garbled[:, 1], "with a garbled position")
    placed = np.asarray((np.abs(points) < 1e15).all(axis=1))
    usable = placed & selection.kept
    names = table.names[pair.x], table.names[pair.y]
    keep_strays |= bool(schedule_columns(table))  # a board may well stand far from the others
    recorded = names == ("x", "y") and schedule_columns(table) and options.coordinates == "auto"
    in_pixels = options.coordinates == "pixels" or (
        options.coordinates == "auto" and are_pixels(table, pair)
    )
    unit = "px" if in_pixels else x_unit or y_unit
    told = "metres" if in_pixels else options.coordinates
    degrees, note = judge(points[usable], names, "m" if recorded else unit, told)
    if note:
        table.notes.append(note)
    if degrees is not None:
        points[usable] = degrees
        placed &= points.any(axis=1)  # a receiver with no fix reports 0, 0
    selection.drop(~placed, "with no position")
    if not selection.kept.any():
        raise InputError(f"no row has a position in {table.title(pair.x)}; check --x and --y")
    if degrees is None:
        if not keep_strays:
            selection.drop(_among_kept(selection, find_strays(points[selection.kept])), _STRAY)
        if in_pixels:
            points[:, 1] = 0 - points[:, 1]
            table.notes.append(PIXELS_NOTE)
        elif options.coordinates == "metres":
            unit = "m" if unit in ("", "px") else unit
        elif note:
            unit = unit or "m"
        return Placed(points, (), unit, "metres" if note else options.coordinates)
    origin = _to_metres(selection, points, options.origin, keep_strays)
    return Placed(points, origin, "m", "degrees" if note else options.coordinates)


def _to_metres(
    selection: Selection, points: Floats, origin: tuple[float, ...], keep_strays: bool
) -> tuple[float, ...]:
    """Convert the kept rows' longitude and latitude in place, and return the origin."""
    fixes = points[selection.kept]
    middle = np.percentile(fixes, 50, axis=0, method="nearest")
    offsets = (fixes - middle + 180) % 360 - 180  # a survey may cross the date line
    away = _apart(fixes, middle[::-1])
    stray = away > min(max(_NEAR, 5 * float(np.median(away))), MAX_DEGREES_FROM_ORIGIN)
    stray &= is_few(int(stray.sum()), len(stray))
    if not keep_strays:
        stray[~stray] = find_strays(offsets[~stray])
    selection.drop(_among_kept(selection, stray), _STRAY)
    fixes, offsets = fixes[~stray], offsets[~stray]
    west, south = offsets.argmin(axis=0)
    origin = origin or (float(fixes[south, 1]), float(fixes[west, 0]))
    apart = _apart(fixes, np.array(origin))
    if apart.max() > MAX_DEGREES_FROM_ORIGIN:
        longitude, latitude = fixes[apart.argmax()]
        raise InputError(
            f"{latitude}, {longitude} is over {MAX_DEGREES_FROM_ORIGIN:g}° from the origin "
            f"{origin[0]}, {origin[1]}; remove stray fixes, choose a region with --where, "
            "correct the origin, or add --coordinates metres if these are no degrees"
        )
    points[selection.kept] = np.column_stack(to_local(fixes[:, 1], fixes[:, 0], origin))
    selection.table.notes.append(f"positions are metres east and north of {origin[0]}, {origin[1]}")
    return origin


def _apart(fixes: Floats, origin: Floats) -> Floats:
    """Return the degrees of arc from a latitude and longitude."""
    turn = (fixes[:, 0] - origin[1] + 180) % 360 - 180
    return np.hypot(fixes[:, 1] - origin[0], turn * np.cos(np.radians(origin[0])))


def _among_kept(selection: Selection, marked: np.ndarray) -> np.ndarray:
    rows = np.zeros_like(selection.kept)
    rows[selection.kept] = marked
    return rows
