"""Reads the times in a table, in every way that they could be meant."""

import math
import re
from collections.abc import Collection, Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_survey.names import key, matching
from kdgp_survey.numbers import is_number
from kdgp_survey.table import Table

TIME = (
    r".*(time|stamp|utc|epoch).*|date|firstseen|.*(received|created)at|t|ts|(ts)?sec(ond)?s?|millis"
)
CALENDAR = "year|month|day|hour|minute|second"
DAY = 86_400.0

_SERIAL = re.compile(r"\s*[2-6]\d{4}([.,]\d+)?\s*")  # a spreadsheet's days since 1900
_SERIAL_1970 = 25_569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOMENT = re.compile(
    rf"\s*(?:(\d{{1,4}})([-/. ])(\d\d?|{'|'.join(_MONTHS)})\2(\d{{1,4}})(?:[T_, ]+|$))?"
    r"(?:(\d\d?)[:.-](\d\d)(?:[:.-](\d\d(?:[.,]\d+)?))?"
    r" ?([AP]M)? ?(Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?)?\s*",
    re.IGNORECASE,
)
_UNMISTAKABLE = re.compile(r"\d{4}|\d:\d\d|/.*/")  # as a label such as 1-2-3 is not
_UNITS = {"ms|millis(econds)?": 1e-3, "us|micros": 1e-6, "min(ute)?s?": 60, "h|hours?": 3600}


class Clock(NamedTuple):
    """One reading of a column of times."""

    seconds: Floats  # since 1970, or since midnight; NaN where a cell holds no time
    zoned: bool  # false for a local time that does not say where
    dated: bool


def clocks_in(table: Table) -> list[Clock]:
    """Return a clock for each column of times, and two where day and month could be swapped."""
    return [clock for readings in _clocks(table, ()) for clock in readings]


def row_times(table: Table, taken: Collection[int]) -> Floats | None:
    """Return each row's time in seconds; None without a clock. `taken` columns have other uses."""
    if not table.names[0]:
        first = table.numbers(0)[0]
        if (first % 1 == 0).all() and first.max() < 1e7:  # only the numbers of the rows
            taken = [*taken, 0]
    for readings in _clocks(table, taken):
        # With day and month swapped, some dates do not exist, and the others leave long gaps.
        seconds = min(
            (clock.seconds for clock in readings),
            key=lambda times: (
                np.isnan(times).sum(),
                np.nanmax(np.diff(np.sort(times)), initial=0),
            ),
        )
        known = np.flatnonzero(np.isfinite(seconds))
        ticks = np.diff(seconds[known])
        # A duration or a temperature may be named like a clock, but it does not keep rising.
        one_way = max((ticks > 0).sum(), (ticks < 0).sum()) >= 0.8 * np.count_nonzero(ticks)
        if ticks.any() and (one_way or not readings[0].zoned or np.median(seconds[known]) > 1e8):
            return np.interp(np.arange(len(seconds)), known, seconds[known])
    return None


def is_moment(cell: str) -> bool:
    """Tell whether `cell` is written as a date or a time of day."""
    return bool(_UNMISTAKABLE.search(cell) and _MOMENT.fullmatch(cell) and not is_number(cell))


def _clocks(table: Table, taken: Collection[int]) -> Iterator[list[Clock]]:
    """Yield the readings of each column of times, the surest first."""
    for readings in _candidates(table, taken):
        if usable := [clock for clock in readings if np.isfinite(clock.seconds).mean() > 0.5]:
            yield usable


def _candidates(table: Table, taken: Collection[int]) -> Iterator[list[Clock]]:
    named = matching(table.names, TIME)
    columns = [c for c in dict.fromkeys([*named, *range(len(table.names))[:30]]) if c not in taken]
    samples = {column: cells for column in columns if (cells := table.spread(column))}
    written = {
        column: match
        for column, cells in samples.items()
        for cell in reversed(cells)
        if not is_number(cell)
        and (column in named or is_moment(cell))
        and (match := _MOMENT.fullmatch(cell))
    }
    days = [column for column, match in written.items() if not match[5]]
    for column in [column for column in written if column not in days][:4]:
        cells = table.cells(column)
        if days and not written[column][1]:
            cells = [f"{a} {b}" for a, b in zip(table.cells(days[0]), cells, strict=True)]
        yield _written(cells)
    parts = [
        table.numbers(found[0])[0] if (found := matching(table.names, name)) else None
        for name in CALENDAR.split("|")
    ]
    within = sum(
        (
            part * unit
            for part, unit in zip(parts[3:], (3600, 60, 1), strict=True)
            if part is not None
        ),
        np.zeros(len(table.lines)),
    )
    if parts[0] is not None and parts[1] is not None:
        day = np.ones(len(table.lines)) if parts[2] is None else parts[2]
        yield [Clock(_midnights(parts[0], parts[1], day) + within, zoned=False, dated=True)]
    counted = [c for c in named if c in samples and c not in written][:4]
    if 0 in samples and not table.names[0] and not (np.diff(table.numbers(0)[0]) < 0).any():
        counted.append(0)  # with no name, a time comes first and never falls
    counts = [_counted(table.numbers(column)[0], table.names[column]) for column in counted]
    # A count since 1970 says more than a date, and a date more than any other count.
    yield from ([clock] for clock in counts if np.nan_to_num(clock.seconds).max() > 1e8)
    for column in days[:1] if len(days) == len(written) else ():
        yield [c._replace(seconds=c.seconds + within) for c in _written(table.cells(column))]
    yield from ([clock] for clock in counts if np.nan_to_num(clock.seconds).max() <= 1e8)


def _counted(numbers: Floats, name: str) -> Clock:
    """Unix time shows by its size whether it is in seconds, ms, µs or ns. So does 20310506."""
    size = float(np.median(np.abs(np.nan_to_num(numbers))))
    digits = len(f"{size:.0f}")
    if digits in (8, 10, 12, 14):
        whole = np.nan_to_num(numbers).clip(0, 10.0**digits) * 10 ** (14 - digits)
        year, (month, day, hour, minute, second) = (
            whole // 1e10,
            (whole // 10**power % 100 for power in (8, 6, 4, 2, 0)),
        )
        seconds = _midnights(year, month, day) + 3600 * hour + 60 * minute + second
        if np.mean(np.isfinite(seconds) & (hour <= 24) & (minute < 60) & (second < 60)) > 0.99:
            return Clock(seconds, zoned=False, dated=True)
    last_word = re.split(r"[\W_]+", name.lower().strip(" )]"))[-1]
    units = [unit for words, unit in _UNITS.items() if re.fullmatch(words, last_word)]
    if units and size * units[0] < 1e11:
        return Clock(numbers * units[0], zoned=True, dated=True)
    if 2e4 < size < 7e4:  # a spreadsheet's days since 1900, or else seconds since midnight
        known = numbers[np.isfinite(numbers)]
        # As days, long fractions come to whole seconds.
        whole = np.abs(known * DAY - (known * DAY).round()).max() < 0.1
        if key(name).startswith("date") or (whole and (known != known.round(3)).any()):
            return Clock(
                ((numbers - _SERIAL_1970) * DAY).round(0 if whole else 3), zoned=False, dated=True
            )
    return Clock(numbers / 1e3 ** sum(size > limit for limit in (1e11, 1e14, 1e17)), True, True)


def _midnights(year: Floats, month: Floats, day: Floats) -> Floats:
    """Return the seconds since 1970, with NaN for what is no date."""
    valid = (abs(year - 2000) < 200) & (abs(month - 6.5) < 6) & (abs(day - 16) < 16)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day - 1
    return np.where(valid, DAY * days, np.nan)


def _written(cells: list[str]) -> list[Clock]:
    first = next(filter(None, map(_MOMENT.fullmatch, filter(str.strip, cells))), None)
    if not first:
        return []
    zoned, dated = bool(first[9] or first[10]), bool(first[1])
    either_way = dated and len(first[1]) < 4 and first[2] != "." and first[3].isdecimal()
    clocks = []
    for month_first in (False, True)[: 1 + either_way]:
        distinct = {cell: _seconds(cell, month_first, dated) for cell in dict.fromkeys(cells)}
        seconds = np.fromiter(map(distinct.__getitem__, cells), float, len(cells))
        if not dated:  # and so may pass midnight
            known = np.isfinite(seconds)
            seconds[known] = np.unwrap(seconds[known], period=DAY)
        clocks.append(Clock(seconds, zoned, dated))
    return clocks


def _seconds(cell: str, month_first: bool, dated: bool) -> float:
    if dated and _SERIAL.fullmatch(cell):  # as in one file of a folder, saved by a spreadsheet
        return round((float(cell.replace(",", ".")) - _SERIAL_1970) * DAY)
    match = _MOMENT.fullmatch(cell)
    if not match or not match[1 if dated else 5]:
        return math.nan
    a, _, b, c, hour, minute, second, half, _, sign, zone_hour, zone_minute = match.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour or 0)
    zone = 3600 * int(zone_hour or 0) + 60 * int(zone_minute or 0)
    clock = 3600 * hours + 60 * int(minute or 0) + float(second.replace(",", ".") or 0)
    return (_midnight(a, b, c, month_first) if a else 0) + clock + (zone if sign == "-" else -zone)


@lru_cache(maxsize=1024)
def _midnight(a: str, b: str, c: str, month_first: bool) -> float:
    try:
        b = b if b.isdecimal() else str(_MONTHS.index(b.lower()) + 1)
        order = (a, b, c) if len(a) == 4 else (c, a, b) if month_first else (c, b, a)
        year, month, day = map(int, order)
        return DAY * (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan
