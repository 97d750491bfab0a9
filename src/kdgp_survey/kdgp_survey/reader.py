"""Reads a survey: a file into a table, its columns into positions and levels, those into scans."""

import dataclasses
import shlex
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.cleaning.levels import Cleaned, clean_levels
from kdgp_survey.cleaning.placing import place
from kdgp_survey.cleaning.schedule import renumber, schedule_columns
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.cleaning.transmitters import by_column, by_entry, unhear_self
from kdgp_survey.cleaning.where import condition_on, narrow, reason_for
from kdgp_survey.columns.axes import Pair, pairs_in
from kdgp_survey.columns.find import by_columns, like, meant
from kdgp_survey.columns.identities import Identities, names_transmitters
from kdgp_survey.columns.joining import join
from kdgp_survey.columns.mixing import (
    SeveralFloorsError,
    check_quantities,
    check_radios,
    check_sites,
    check_within,
    split,
)
from kdgp_survey.columns.positions import position_columns
from kdgp_survey.columns.radios import radio_kind
from kdgp_survey.columns.stations import stack_stations
from kdgp_survey.columns.times import row_times
from kdgp_survey.columns.values import value_columns
from kdgp_survey.formats import open_table
from kdgp_survey.located import blaming, open_places, with_known_positions
from kdgp_survey.names import matching
from kdgp_survey.options import SurveyOptions
from kdgp_survey.survey import Survey
from kdgp_survey.table import Table


class _Log(NamedTuple):
    """A table whose columns are understood."""

    table: Table
    options: SurveyOptions  # as they apply to this table
    pair: Pair
    values: list[int]
    by: list[int]
    labels: list[int]  # the column by which the positions were joined
    senders: list[int]  # labels of the positions that are the other end of a link
    times: Floats | None


class _NoMapError(InputError):
    """The rows are sound, and too few for a map."""


def read_survey(options: SurveyOptions) -> Survey:
    """Read the file that `options` name. Show the user the result's `notes`."""
    log = _open(options, held_out=False)
    with blaming(options.survey):
        survey = _survey(log, options, held_out=False, wanted=())
    return _located(survey, log)


def read_floors(options: SurveyOptions) -> dict[str, Survey]:
    """Read a survey for each floor, by its name. A log that is not split has the one name ""."""
    log, floors, notes = _open(options, held_out=False), {}, []
    with blaming(options.survey):
        try:
            floors[""] = _survey(log, options, held_out=False, wanted=())
        except SeveralFloorsError as several:
            for name, condition in several.conditions.items():
                # One origin, so that the floors lie above each other.
                first = next(iter(floors.values())).origin if floors else options.origin
                part = log._replace(options=_narrowed(log.options, condition, first))
                try:
                    survey = _survey(part, _narrowed(options, condition, first), False, ())
                except _NoMapError as error:
                    notes.append(f"floor {name} has no map: {error}")
                    continue
                # The other floors' rows are in their own maps, and so not left out.
                reason = reason_for(condition)
                others = survey.left_out.pop(reason, 0)
                own = [note for note in survey.notes if reason not in note]
                floors[name] = dataclasses.replace(survey, rows=survey.rows - others, notes=own)
            if not floors:
                raise InputError(notes[0]) from None
    next(iter(floors.values())).notes.extend(notes)
    return {name: _located(survey, log, name) for name, survey in floors.items()}


def read_held_out(path: str, options: SurveyOptions, training: Survey | None = None) -> Survey:
    """Read a test file in the transmitters and coordinates of the `training` survey.

    Every row with a position is kept, also a stray one and one with no reading.
    """
    options = training.options if training else options
    options = dataclasses.replace(options, survey=path, more_files=())
    log = _open(options, held_out=True)
    with blaming(path):
        held_out = _survey(log, options, True, training.transmitters if training else ())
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


def tested_floors(path: str, floors: Mapping[str, Survey]) -> list[str]:
    """Return those of the `floors` from `read_floors` of which a test file has rows."""
    conditions = {name: survey.options.where[-1] for name, survey in floors.items()}
    name, first = next(iter(floors.items()))
    table = _open(dataclasses.replace(first.options, survey=path, more_files=()), True).table
    if not meant(table.names, conditions[name].partition("=")[0]):
        raise InputError(
            f"{path} does not say which floor it tests; choose that one, "
            f"as with {shlex.join(['--where', conditions[name]])}"
        )
    return [name for name, text in conditions.items() if condition_on(table, text).met.any()]


def _open(options: SurveyOptions, held_out: bool) -> _Log:
    if not options.survey:
        raise InputError("no survey is given; name its file with --survey")
    with blaming(options.survey):
        table, options = open_table(options)
        x, y, own = options.x_column, options.y_column, len(table.names)
        senders: list[int] = []
        if options.positions_file and not (held_out and pairs_in(table.names)):
            places = open_places(options.positions_file, x, y)
            table, options = stack_stations(table, *places, options)
            own = len(table.names)
            pair, label, senders = join(table, *places, options)
        elif table.names == [""] * 3 and not (x or y) and options.values in ((), ("3",)):
            table.notes.append(
                "there is no header, so took the three columns as x, y and the reading"
            )
            pair, label = Pair(0, 1), []
        else:
            pair, label = position_columns(table, x, y), []
        by = by_columns(table.names, options.by_column)
        values = value_columns(table, options, [*pair[:2], *by, *label, *senders], own)
        times = row_times(table, [*pair[:2], *values, *label, *range(own, len(table.names))])
    return _Log(table, options, pair, values, by, label, senders, times)


def _survey(log: _Log, given: SurveyOptions, held_out: bool, wanted: tuple[str, ...]) -> Survey:
    table, options, pair, columns = log.table.with_own_notes(), log.options, log.pair, log.values
    selection = Selection(table, log.times)
    conditions = [
        condition_on(table, text)
        for text in options.where
        if not held_out or meant(table.names, text.partition("=")[0])
    ]
    silence = {"auto": None, "silence": True, "nothing": False}[options.missing_means]
    settled, known = narrow(selection, conditions, pair, columns, log.by, silence, held_out)
    positions, origin, length_unit, coordinates = place(selection, pair, options, held_out)
    cleaned = clean_levels(selection, columns, options)
    if not held_out and not np.isfinite(cleaned.levels).any():
        raise _NoMapError(
            f"no row has a position and a reading in {table.title(columns[0])}; check --value"
        )
    settled += [*pair[:2], *columns, *schedule_columns(table)]
    as_one = [condition.column for condition in conditions if condition.mixes]
    by = _unmixed(log, selection, positions, cleaned, settled, as_one, bool(origin))
    is_radio = cleaned.is_radio or not selection.read.any()
    if by or known is not None:
        silence = silence if is_radio else bool(silence)
        scans = by_entry(selection, positions, cleaned.levels[:, 0], by, wanted, silence, known)
        for column in log.labels if log.senders else ():
            unhear_self(scans, table, column)
    elif len(columns) == 1 and not any(like(table.names, value) for value in options.values):
        scans = by_column(selection, positions, cleaned.levels, [""], ())
    else:
        names = list(map(table.option, columns))
        scans = by_column(selection, positions, cleaned.levels, names, wanted)
    useful = ~np.isnan(scans.levels).all(axis=1) | held_out
    places = scans.positions[useful]
    if len(places) > 1 and not (
        held_out or scans.slots is not None or np.ptp(places, axis=0).any()
    ):
        raise _NoMapError(
            f"{table.title(pair.x)} and {table.title(pair.y)} never change, and one place makes no "
            "map; if they place the fixed end of a link, give the other end with --x and --y"
        )
    return Survey(
        places,
        scans.levels if useful.all() else scans.levels[useful],
        tuple(filter(None, scans.names)),
        cleaned.unit,
        length_unit,
        origin,
        None if scans.slots is None else renumber(scans.slots[useful]),
        rows=table.file_rows,
        left_out=selection.left_out,
        notes=table.notes,
        options=dataclasses.replace(
            given,
            origin=origin or given.origin,
            coordinates=coordinates,
            by_column="+".join(map(table.option, by)),
            missing=cleaned.missing,
        ),
        times=None if log.times is None else log.times[scans.rows[useful]],
        radio=radio_kind(table, selection.read, columns) if is_radio else "",
    )


def _unmixed(
    log: _Log,
    selection: Selection,
    positions: Floats,
    cleaned: Cleaned,
    settled: list[int],
    as_one: list[int],
    in_degrees: bool,
) -> list[int]:
    """Return the columns that name each row's transmitter, and refuse any other mixture.

    The user has asked to mix whatever the columns `as_one` tell apart.
    """
    table, by, is_wide = selection.table, log.by, cleaned.levels.shape[1] > 1
    if by and is_wide:
        raise InputError("--by and several --value columns both name transmitters; give only one")
    if not by and not is_wide:
        recorded = matching(table.names, "transmitter")
        by = [column for column in recorded if table.sample(column) and column not in settled][:1]
    if not selection.read.any():
        return by
    rows = Identities(table, selection.read, positions, [*settled, *by], log.senders)
    check_sites(rows, in_degrees)
    if cleaned.is_radio:
        check_radios(rows)
    elif not (by or is_wide or log.senders or as_one):
        check_quantities(rows, cleaned.levels[selection.read, 0], log.times)
    if by or (cleaned.is_radio and is_wide):
        check_within(rows, by)
    elif (cleaned.is_radio or log.senders) and not any(
        names_transmitters(table.names[column]) for column in as_one
    ):
        by = split(rows)
        if not by:
            check_within(rows, by)
    return by


def _narrowed(options: SurveyOptions, condition: str, origin: tuple[float, ...]) -> SurveyOptions:
    return dataclasses.replace(options, where=(*options.where, condition), origin=origin)


def _located(survey: Survey, log: _Log, floor: str = "") -> Survey:
    if path := survey.options.transmitters_file:
        return with_known_positions(survey, path, log.table.names[log.values[0]], floor)
    return survey
