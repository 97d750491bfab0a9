"""Reads the files that hold only places: a survey's positions, and its transmitters'."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.reading import NAMELESS
from kdgp_survey.cleaning.placing import are_pixels, place
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.cleaning.where import condition_on
from kdgp_survey.columns.axes import LONGITUDE, Pair, axis_in, pairs_in
from kdgp_survey.columns.find import named
from kdgp_survey.columns.identities import FLOOR
from kdgp_survey.columns.positions import position_columns
from kdgp_survey.formats import open_table
from kdgp_survey.log_coordinates import PIXELS, on_map
from kdgp_survey.names import LENGTH_UNITS, key, listing, matching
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


def _open_as_logged(path: str, survey: Survey, floor: str = "") -> tuple[Selection, Pair]:
    """Return the rows on the survey's floor, and the columns that are in the log's coordinates."""
    table, pair = open_places(path)
    selection, unit = Selection(table), "px" if survey.pixel_plan else survey.length_unit
    # Results give x and y on the map, and beside them the log's own coordinates. Take those.
    if survey.origin:
        degrees = [one for one in (pair, *pairs_in(table.names)) if _is_in_degrees(table, one)]
        pair = next(iter(degrees), pair)
    elif _is_in_degrees(table, pair) and survey.options.coordinates != "metres":
        raise InputError(f"{path} is in degrees and the log is not; give x,y as the log has them")
    elif unit == "px":
        pair = _pixel_columns(table, pair) or pair
    own = "px" if are_pixels(table, pair) else table.unit(pair.x).lower()
    if own != unit and {own, unit} <= LENGTH_UNITS:
        raise InputError(f"{path} is in {own} and the log in {unit}; give x,y as the log has them")
    if chosen := floor or _chosen_floor(survey.options):
        for column in matching(table.names, FLOOR)[:1]:
            met = condition_on(table, f"{column + 1}={chosen}").met
            if floor or met.any():  # else the file may have other names for the floors
                selection.kept = met | (table.labels(column)[0] < 0)
    return selection, pair


def _is_in_degrees(table: Table, pair: Pair) -> bool:
    return axis_in(table.names[pair.x]) == LONGITUDE


def _pixel_columns(table: Table, pair: Pair) -> Pair | None:
    if are_pixels(table, pair):
        return pair
    x, y = (matching(table.names, key(name)) for name in PIXELS)
    return Pair(x[0], y[0]) if x and y else None


def _chosen_floor(options: SurveyOptions) -> str:
    conditions = (text.partition("=") for text in options.where)
    return next((value for name, _, value in conditions if matching([name], FLOOR)), "")


def _points(table: Table, pair: Pair) -> Floats:
    return np.column_stack([table.numbers(column)[0] for column in pair[:2]])


def _placed(selection: Selection, pair: Pair, survey: Survey) -> Floats:
    told = "degrees" if survey.origin else "pixels" if survey.length_unit == "px" else "metres"
    options = SurveyOptions(coordinates=told, origin=survey.origin)
    try:
        return place(selection, pair, options, keep_strays=True).positions
    except InputError:
        if not survey.origin:
            raise
        # The log's own cures, such as --coordinates, would not apply to this file.
        near = f"{survey.origin[0]:g},{survey.origin[1]:g}"
        raise InputError(f"the log is in degrees; give lat,lon near {near}") from None


def read_places(path: str, survey: Survey) -> Floats:
    """Return the positions (n, 2) in a table, on the survey's map."""
    selection, pair = _open_as_logged(path, survey)
    table = selection.table
    if not any(table.names) and pair.x and np.isfinite(table.numbers(0)[0]).any():
        raise InputError(
            f"{path}: which columns are x and y is unclear; add a header such as x,y,z"
        )
    if are_pixels(table, pair) and not (survey.pixel_plan or survey.length_unit == "px"):
        raise InputError(f"{path} is in pixels and the log is not; give x,y as the log has them")
    points = _points(table, pair)
    if len(bad := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        raise InputError(f"{path}: line {table.lines[bad[0]]} has no position; mend or remove it")
    if survey.origin and _is_in_degrees(table, pair):
        with blaming(path):
            return _placed(selection, pair, survey)[selection.kept]
    return on_map(survey, points[selection.kept])


def _unnamed_pair(table: Table) -> Pair:
    """Of three columns, the first is a label or a time, or the last a label or the floor."""
    if len(table.names) == 3:
        first, last = table.numbers(0)[0], table.numbers(2)[0]
        if np.isnan(last).all():
            return Pair(0, 1)
        if not (np.diff(first) <= 0).any() or ((first % 1 == 0).all() and (last % 1).any()):
            return Pair(1, 2)
        table.names[2] = "level"
    return Pair(0, 1)


def _named_rows(
    table: Table, pair: Pair, rows: list[int], names: Sequence[str], by: str
) -> tuple[Sequence[str], dict[int, str]]:
    """Return the column that names most transmitters, and the one that each row means."""
    others = [column for column in range(len(table.names)) if column not in pair[:2]][:20]
    labels = {column: table.cells(column) for column in others} or {-1: [""] * len(table.lines)}
    matches = {
        column: {row: named(names, cells[row])[:2] for row in rows[:1000]}
        for column, cells in labels.items()
    }
    counts = {column: len(set().union(*found.values())) for column, found in matches.items()}
    tied = [column for column, count in counts.items() if count == max(counts.values())]
    headed = [column for column in tied if key(table.names[column]) in (key(by), "name")]
    best, *rivals = headed or tied
    if any(matches[rival] != matches[best] for rival in rivals):
        raise InputError("two columns could name the transmitters; head the right one with name")
    found = {row: names[match[0]] for row, match in matches[best].items() if len(match) == 1}
    return labels[best], found


def with_known_positions(survey: Survey, path: str, column_name: str, floor: str = "") -> Survey:
    """Add the transmitters' places. A survey's only one goes by `column_name`, or any name.

    One `floor` of several may have none of them, and takes none that stands on another.
    """
    selection, pair = _open_as_logged(path, survey, floor)
    table, names = selection.table, survey.transmitters or (column_name,)
    if not selection.kept.any():
        return survey
    with blaming(path):
        positions = _placed(selection, pair, survey)
        rows = np.flatnonzero(selection.kept).tolist()
        labels, found = _named_rows(table, pair, rows, names, survey.options.by_column)
        if not found and not survey.transmitters:  # a plan's results list new ones beside it
            own = rows if len(rows) == 1 else [row for row in rows if labels[row] == NAMELESS]
            found = {row: labels[row].strip() or column_name for row in own}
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
    if unused := [labels[row] for row in rows if row not in found]:
        notes.append(f"no transmitter of the survey is placed by the rows for {listing(unused, 5)}")
    pixels = {}
    if not survey.length_unit and (columns := _pixel_columns(table, pair)):
        points = _points(table, columns)
        pixels = {name or NAMELESS: points[row].tolist() for row, name in found.items()}
    return dataclasses.replace(
        survey,
        transmitters=survey.transmitters or tuple(known),
        known_positions=known,
        known_pixels={name: (x, y) for name, (x, y) in pixels.items() if np.isfinite(x + y)},
        notes=notes,
    )
