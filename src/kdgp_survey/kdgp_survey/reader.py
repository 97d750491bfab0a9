"""Reads a survey: positions in the plane, and what was heard at each."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.config.text import read_text
from kdgp_core.errors import InputError
from kdgp_core.fit.places import Places, label_distinct
from kdgp_core.geometry.geo import to_local
from kdgp_survey.not_heard import check_not_heard, implied_unit
from kdgp_survey.options import SurveyOptions
from kdgp_survey.strays import find_strays
from kdgp_survey.table import Table

MAX_DEGREES_FROM_ORIGIN = 2.0  # the plane is then still true to 0.1%


@dataclass(frozen=True, eq=False)
class Survey:
    """The readings that were heard, in the file's order."""

    positions: Floats  # (n, 2)
    values: Floats  # (n,)
    unit: str = ""
    length_unit: str = ""
    origin: tuple[float, ...] = ()  # latitude and longitude of (0, 0), if the file is in degrees
    notes: list[str] = field(default_factory=list)  # for the user: what was left out or assumed
    schedule: Ints | None = None  # (n, 2): the step from 1 and the sensor from 0, if recorded
    unheard: Floats = field(default_factory=lambda: np.empty((0, 2)))  # positions with no reading

    def site_means(self) -> tuple[Floats, Floats]:
        """Return the distinct positions (m, 2) in order of appearance, and their means (m,)."""
        places = Places.of(self.positions, self.values, label_distinct(self.positions))
        return places.positions, places.means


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
        return _survey_of(Table(text, options), options, keep_strays)
    except InputError as error:
        raise InputError(f"{options.survey}: {error}") from None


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
    notes += _left_out(table, placed & not_heard, "marked as not heard")
    heard = placed & ~empty & ~not_heard
    if not heard.any():
        raise InputError(f"no row has a position and a reading in {name!r:.40}; check --value")
    notes += check_not_heard(values[heard], name, unit)
    unit = unit or implied_unit(values[heard], name)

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

    labels = label_distinct(positions[placed])
    silent = np.bincount(labels, heard[placed]) == 0
    unheard = positions[placed][np.unique(labels, return_index=True)[1][silent]]
    if len(unheard):
        notes.append(f"nothing was heard at {len(unheard):,} of {len(silent):,} positions")
    schedule = _schedule(table, heard) if columns.step_and_sensor else None
    if columns.step_and_sensor and schedule is None:
        notes.append("ignored step and sensor, as they do not give each reading a slot of its own")
    return Survey(
        positions[heard], values[heard], unit, length_unit, origin, notes, schedule, unheard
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
