"""Reads a survey: a file into a table, its columns into positions and levels, those into scans."""

import dataclasses

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.cleaning.levels import Cleaned, clean_levels
from kdgp_survey.cleaning.placing import place
from kdgp_survey.cleaning.schedule import renumber, schedule_columns
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.cleaning.transmitters import by_column, by_entry
from kdgp_survey.cleaning.where import condition_on, narrow
from kdgp_survey.columns.axes import Pair, pairs_in
from kdgp_survey.columns.find import find, like, named, numbered
from kdgp_survey.columns.identities import Identities, names_transmitters
from kdgp_survey.columns.joining import join
from kdgp_survey.columns.mixing import check_floors, check_within, split
from kdgp_survey.columns.positions import position_columns
from kdgp_survey.columns.values import value_columns
from kdgp_survey.formats import open_table
from kdgp_survey.located import blaming, open_places, with_known_positions
from kdgp_survey.names import matching
from kdgp_survey.options import SurveyOptions
from kdgp_survey.survey import Survey
from kdgp_survey.table import Table


def read_survey(options: SurveyOptions) -> Survey:
    """Read the file that `options` name. Show the user the result's `notes`."""
    if not options.survey:
        raise InputError("no survey is given; name its file with --survey")
    survey, column_name = _read(options, held_out=False, wanted=())
    if options.transmitters_file:
        return with_known_positions(survey, options.transmitters_file, column_name)
    return survey


def read_held_out(path: str, options: SurveyOptions, training: Survey | None = None) -> Survey:
    """Read a test file in the transmitters and coordinates of the `training` survey.

    Every row with a position is kept, also a stray one and one with no reading.
    """
    options = dataclasses.replace(training.options if training else options, survey=path)
    held_out, _ = _read(options, held_out=True, wanted=training.transmitters if training else ())
    if not training:
        return held_out
    if bool(held_out.origin) != bool(training.origin):
        raise InputError(
            f"only one of {path} and {training.options.survey} is in latitude and longitude; "
            "give both the same position columns"
        )
    if held_out.levels.shape[1] != training.levels.shape[1]:
        raise InputError(f"{path} has other transmitters than the survey; choose one with --where")
    return dataclasses.replace(
        held_out, transmitters=training.transmitters, known_positions=training.known_positions
    )


def _read(given: SurveyOptions, held_out: bool, wanted: tuple[str, ...]) -> tuple[Survey, str]:
    """Return the survey, and the name of its first column of readings."""
    with blaming(given.survey):
        table, options = open_table(given)
        own = len(table.names)
        pair = _positions(table, options, held_out)
        selection = Selection(table)
        conditions = [
            condition_on(table, text)
            for text in options.where
            if not held_out or _has(table, text.partition("=")[0])
        ]
        by = _by_columns(table, options.by_column)
        columns = value_columns(table, options, [*pair[:2], *by], own)
        silence = {"auto": None, "silence": True, "nothing": False}[options.missing_means]
        settled, known = narrow(selection, conditions, pair, columns, by, silence, held_out)
        positions, origin, length_unit, coordinates = place(selection, pair, options, held_out)
        cleaned = clean_levels(selection, columns, options)
        if not held_out and not np.isfinite(cleaned.levels).any():
            raise InputError(
                f"no row has a position and a reading in {table.title(columns[0])}; check --value"
            )
        settled += [*pair[:2], *columns, *schedule_columns(table)]
        as_one = [condition.column for condition in conditions if condition.mixes]
        by = _unmixed(selection, positions, cleaned, by, settled, as_one)
        if by or known is not None:
            is_radio = cleaned.is_radio or not selection.read.any()
            silence = silence if is_radio else bool(silence)
            scans = by_entry(selection, positions, cleaned.levels[:, 0], by, wanted, silence, known)
        elif len(columns) == 1 and not any(like(table.names, value) for value in options.values):
            scans = by_column(selection, positions, cleaned.levels, [""], ())
        else:
            names = list(map(table.option, columns))
            scans = by_column(selection, positions, cleaned.levels, names, wanted)
    useful = ~np.isnan(scans.levels).all(axis=1) | held_out
    by_name = "+".join(map(table.option, by))
    survey = Survey(
        scans.positions[useful],
        scans.levels[useful],
        tuple(filter(None, scans.names)),
        cleaned.unit,
        length_unit,
        origin,
        None if scans.slots is None else renumber(scans.slots[useful]),
        rows=len(table.lines) + len(table.damaged),
        left_out=selection.left_out,
        notes=table.notes,
        options=dataclasses.replace(
            given, origin=origin or given.origin, coordinates=coordinates, by_column=by_name
        ),
    )
    return survey, table.names[columns[0]]


def _positions(table: Table, options: SurveyOptions, held_out: bool) -> Pair:
    x, y = options.x_column, options.y_column
    if options.positions_file and not (held_out and pairs_in(table.names)):
        return join(table, *open_places(options.positions_file, x, y))
    if table.names == [""] * 3 and not (x or y) and options.values in ((), ("3",)):
        table.notes.append("there is no header, so took the three columns as x, y and the reading")
        return Pair(0, 1)
    return position_columns(table, x, y)


def _has(table: Table, column: str) -> bool:
    return bool(named(table.names, column) or numbered(table.names, column))


def _by_columns(table: Table, by_column: str) -> list[int]:
    parts = [by_column] if _has(table, by_column) else by_column.split("+")
    return [find(table.names, part, "--by") for part in parts if part]


def _unmixed(
    selection: Selection,
    positions: Floats,
    cleaned: Cleaned,
    by: list[int],
    settled: list[int],
    as_one: list[int],
) -> list[int]:
    """Return the columns that name each row's transmitter, and refuse any other mixture.

    The user has asked to mix whatever the columns `as_one` tell apart.
    """
    table, is_wide = selection.table, cleaned.levels.shape[1] > 1
    if by and is_wide:
        raise InputError("--by and several --value columns both name transmitters; give only one")
    if not by and not is_wide:
        recorded = matching(table.names, "transmitter")
        by = [column for column in recorded if table.sample(column) and column not in settled][:1]
    if not selection.read.any():
        return by
    rows = Identities(table, selection.read, positions, [*settled, *by])
    check_floors(rows)
    if by or (cleaned.is_radio and is_wide):
        check_within(rows, by)
    elif cleaned.is_radio and not any(names_transmitters(table.names[c]) for c in as_one):
        by = split(rows)
        if not by:
            check_within(rows, by)
    return by
