"""Reads a survey: positions in the plane, and what was heard at each."""

import dataclasses
import fnmatch

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.config.text import read_text
from kdgp_core.errors import InputError
from kdgp_core.fit.places import label_distinct
from kdgp_core.geometry.geo import to_local
from kdgp_core.reading import NOT_HEARD
from kdgp_survey.layout import find_layout
from kdgp_survey.not_heard import check_not_heard, implied_unit
from kdgp_survey.options import SurveyOptions
from kdgp_survey.strays import find_strays
from kdgp_survey.survey import Survey
from kdgp_survey.table import Table

MAX_DEGREES_FROM_ORIGIN = 2.0  # the plane is then still true to 0.1%


def read_survey(options: SurveyOptions) -> Survey:
    """Read the file that `options` name. Show the user the result's `notes`."""
    if not options.survey:
        raise InputError("no survey is given; name its file with --survey")
    return _read(options, keep_strays=False)


def read_held_out(path: str, options: SurveyOptions, training: Survey | None = None) -> Survey:
    """Read a test file with the options, and in the coordinates, of the `training` survey."""
    origin = training.origin if training else options.origin
    held_out = _read(dataclasses.replace(options, survey=path, origin=origin), keep_strays=True)
    if training and bool(held_out.origin) != bool(training.origin):
        raise InputError(
            f"only one of {path} and {options.survey} is in latitude and longitude; "
            "give both the same position columns"
        )
    return held_out


def _read(options: SurveyOptions, keep_strays: bool) -> Survey:
    text = read_text(options.survey)
    try:
        if len(options.values) > 1 or "*" in options.value_column:
            return _wide(text, options, keep_strays)
        return _survey_of(Table(text, options), options, keep_strays)
    except InputError as error:
        raise InputError(f"{options.survey}: {error}") from None


def _wide(text: str, options: SurveyOptions, keep_strays: bool) -> Survey:
    header = find_layout(text.split("\n"), options).names
    names = [name for wanted in options.values for name in fnmatch.filter(header, wanted)]
    each = [dataclasses.replace(options, value_column=name) for name in names]
    parts = [_survey_of(Table(text, one), one, keep_strays) for one in each]
    if len({len(part.levels) for part in parts}) != 1:
        raise InputError("--value must name columns that are filled in the same rows")
    levels = np.hstack([part.levels for part in parts])
    return dataclasses.replace(parts[0], levels=levels, transmitters=tuple(names))


def _survey_of(table: Table, options: SurveyOptions, keep_strays: bool) -> Survey:
    columns, notes = table.columns, list(table.notes)
    positions = np.column_stack([table.numbers(columns.x), table.numbers(columns.y)])
    values = table.numbers(columns.value)
    name, unit = table.layout.names[columns.value], table.unit(columns.value)

    placed = np.asarray(np.isfinite(positions).all(axis=1))
    if columns.geographic:
        placed &= positions.any(axis=1)  # a receiver with no fix reports 0, 0
    empty, not_heard = ~np.isfinite(values), np.isin(values, options.missing)
    notes += _left_out(table, ~placed, "with no position")
    notes += _left_out(table, placed & empty, f"with no number in {name!r:.40}")
    heard = placed & ~empty & ~not_heard
    if not heard.any():
        raise InputError(f"no row has a position and a reading in {name!r:.40}; check --value")
    notes += check_not_heard(values[heard], name, unit)
    unit = unit or implied_unit(values[heard], name)

    silence = options.missing_means == "silence" or (
        options.missing_means == "auto" and (unit == "dBm" or np.median(values[heard]) < -30)
    )
    if silence:
        values[not_heard] = NOT_HEARD
        heard = placed & ~empty
    else:
        notes += _left_out(table, placed & not_heard, "marked as missing")

    origin: tuple[float, ...] = ()
    if columns.geographic:
        # Taken from all rows, so that every column of one file has the same origin.
        origin = options.origin or tuple(positions[placed].min(axis=0)[::-1].tolist())
        positions[placed] = _in_metres(positions[placed], origin)
        notes.append(f"positions are metres east and north of {origin[0]}, {origin[1]}")
    elif _look_like_degrees(positions[placed]):
        notes.append("positions look like degrees; if so, name the columns longitude and latitude")
    length_unit = "m" if origin else _length_unit(table)
    if not keep_strays:
        stray = np.zeros_like(heard)
        stray[heard] = find_strays(positions[heard])
        notes += _left_out(table, stray, "with a position far from all others")
        placed, heard = placed & ~stray, heard & ~stray

    schedule = _schedule(table, heard) if columns.step_and_sensor else None
    if columns.step_and_sensor and schedule is None:
        notes.append("ignored step and sensor, as they do not give each reading a slot of its own")
    return Survey(
        positions[heard],
        values[heard, None],
        (),
        unit,
        length_unit,
        origin,
        schedule,
        rows=len(values),
        notes=notes,
    )


def _left_out(table: Table, rows: np.ndarray, reason: str) -> list[str]:
    if not rows.any():
        return []
    first = table.lines[np.argmax(rows)]
    return [f"left out {rows.sum():,} row(s) {reason}, the first at line {first}"]


def _in_metres(degrees: Floats, origin: tuple[float, ...]) -> Floats:
    longitude, latitude = degrees.T
    local = np.column_stack(to_local(latitude, longitude, origin))
    turn = (longitude - origin[1] + 180) % 360 - 180
    apart = np.hypot(latitude - origin[0], turn * np.cos(np.radians(latitude)))
    if apart.max() > MAX_DEGREES_FROM_ORIGIN:
        far = np.argmax(apart)
        raise InputError(
            f"{latitude[far]}, {longitude[far]} is over {MAX_DEGREES_FROM_ORIGIN:g}° from the "
            f"origin {origin[0]}, {origin[1]}; remove stray fixes, or correct the origin"
        )
    return local


def _look_like_degrees(positions: Floats) -> bool:
    reach = np.abs(positions).max()
    return bool(1 < reach <= 180 and 0 < np.ptp(positions, axis=0).max() < 0.05)


def _length_unit(table: Table) -> str:
    x_unit, y_unit = table.unit(table.columns.x), table.unit(table.columns.y)
    if x_unit and y_unit and x_unit != y_unit:
        raise InputError(f"x is in {x_unit} and y in {y_unit}; convert them to one unit")
    return x_unit or y_unit


def _schedule(table: Table, heard: np.ndarray) -> Ints | None:
    """Renumber the recorded steps and sensors, keeping their order. None if they clash."""
    step_column, sensor_column = table.columns.step_and_sensor
    try:
        steps = table.numbers(step_column)[heard]
    except InputError:
        return None
    try:
        sensors = table.numbers(sensor_column)[heard]
        blank = np.isnan(sensors)
    except InputError:
        sensors = np.array([cell.strip()[:100] for cell in table.cells[sensor_column]])[heard]
        blank = sensors == ""
    schedule = np.column_stack([np.unique(ids, return_inverse=True)[1] for ids in (steps, sensors)])
    if (
        np.isnan(steps).any()
        or blank.any()
        or label_distinct(schedule.astype(float)).max() + 1 < len(steps)
    ):
        return None
    schedule[:, 0] += 1
    return schedule
