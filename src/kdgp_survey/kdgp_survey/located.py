"""Reads the files that hold only places: a survey's positions, and its transmitters'."""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.reading import NAMELESS
from kdgp_survey.cleaning.placing import place
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.cleaning.where import condition_on
from kdgp_survey.columns.axes import LONGITUDE, Pair, axis_in, pairs_in
from kdgp_survey.columns.find import named
from kdgp_survey.columns.identities import FLOOR
from kdgp_survey.columns.positions import position_columns
from kdgp_survey.formats import open_table
from kdgp_survey.log_coordinates import PIXELS, on_map
from kdgp_survey.names import key, listing, matching
from kdgp_survey.options import SurveyOptions
from kdgp_survey.survey import Survey
from kdgp_survey.table import Table


@contextlib.contextmanager
def blaming(path: str) -> Iterator[None]:
    """Put the file's name before any complaint that lacks it."""
    try:
        yield
    except InputError as error:
        cause = str(error)
        raise InputError(cause if path in cause[: len(path) + 20] else f"{path}: {cause}") from None


def open_places(path: str, x_column: str = "", y_column: str = "") -> tuple[Table, Pair]:
    """Read a table of labels or times with positions."""
    with blaming(path):
        table, options = open_table(
            SurveyOptions(survey=path, x_column=x_column, y_column=y_column), readings=False
        )
        if not any(table.names) and len(table.names) <= 3 and not x_column:
            return table, _unnamed_pair(table)
        return table, position_columns(table, options.x_column, options.y_column)


def _open_as_logged(path: str, survey: Survey) -> tuple[Table, Pair]:
    """Results give x and y on the map, and beside them the log's own coordinates. Take those."""
    table, pair = open_places(path)
    if survey.origin:
        degrees = [one for one in (pair, *pairs_in(table.names)) if _is_in_degrees(table, one)]
        return table, next(iter(degrees), pair)
    if _is_in_degrees(table, pair) and survey.options.coordinates != "metres":
        raise InputError(f"{path} is in degrees and the log is not; give x,y as the log has them")
    pixels = [matching(table.names, key(name)) for name in PIXELS]
    if all(pixels) and (survey.pixel_plan or survey.length_unit in ("", "px")):
        return table, Pair(pixels[0][0], pixels[1][0])
    return table, pair


def _is_in_degrees(table: Table, pair: Pair) -> bool:
    return axis_in(table.names[pair.x]) == LONGITUDE


def read_places(path: str, survey: Survey) -> Floats:
    """Return the positions (n, 2) in a table, on the survey's map."""
    table, pair = _open_as_logged(path, survey)
    if not any(table.names) and pair.x and np.isfinite(table.numbers(0)[0]).any():
        raise InputError(
            f"{path}: which columns are x and y is unclear; add a header such as x,y,z"
        )
    points = np.column_stack([table.numbers(column)[0] for column in pair[:2]])
    if len(bad := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        raise InputError(f"{path}: line {table.lines[bad[0]]} has no position; mend or remove it")
    return on_map(survey, points)


def _unnamed_pair(table: Table) -> Pair:
    """Of three columns, either the first is a label or a time, or the last is the floor."""
    if len(table.names) == 3:
        first, last = table.numbers(0)[0], table.numbers(2)[0]
        if not (np.diff(first) <= 0).any() or ((first % 1 == 0).all() and (last % 1).any()):
            return Pair(1, 2)
        table.names[2] = "level"
    return Pair(0, 1)


def with_known_positions(survey: Survey, path: str, column_name: str, floor: str = "") -> Survey:
    """Add the transmitters' places. A survey's only one goes by `column_name`, or any name.

    One `floor` of several may have none of them, and takes none that stands on another.
    """
    table, pair = _open_as_logged(path, survey)
    with blaming(path):
        selection = Selection(table)
        told = "degrees" if survey.origin else "pixels" if survey.length_unit == "px" else "metres"
        for column in matching(table.names, FLOOR)[: bool(floor)]:
            selection.kept = condition_on(table, f"{column + 1}={floor}").met
            if not selection.kept.any():
                return survey
        options = SurveyOptions(coordinates=told, origin=survey.origin)
        positions = place(selection, pair, options, keep_strays=True).positions
        rows = np.flatnonzero(selection.kept).tolist()
        others = [column for column in range(len(table.names)) if column not in pair[:2]][:20]
        labels = [table.cells(column) for column in others] or [[""] * len(table.lines)]
        names = survey.transmitters or (column_name,)
        matches = [{row: named(names, cells[row])[:2] for row in rows[:1000]} for cells in labels]
        best = max(range(len(labels)), key=lambda index: sum(map(len, matches[index].values())))
        found = {row: names[match[0]] for row, match in matches[best].items() if len(match) == 1}
        if not found and not survey.transmitters:  # a plan's results list new ones beside it
            own = rows if len(rows) == 1 else [row for row in rows if labels[0][row] == NAMELESS]
            found = {row: labels[0][row].strip() or column_name for row in own}
        if not found and floor:
            return dataclasses.replace(survey, notes=[*survey.notes, f"{path} places nothing here"])
        if not found:
            raise InputError(f"it names none of the transmitters; use {listing(names)}")
        known: dict[str, tuple[float, float]] = {}
        for row, name in found.items():
            x, y = positions[row].tolist()
            if known.setdefault(name or NAMELESS, (x, y)) != (x, y):
                raise InputError(f"{name!r:.60} is at two places; keep one row for it")
    notes = [*survey.notes, *(f"{path}: {note}" for note in table.notes if "left out" in note)]
    if unused := [labels[best][row] for row in rows if row not in found]:
        notes.append(f"no transmitter of the survey is placed by the rows for {listing(unused, 5)}")
    transmitters = survey.transmitters or tuple(known)
    return dataclasses.replace(
        survey, transmitters=transmitters, known_positions=known, notes=notes
    )
