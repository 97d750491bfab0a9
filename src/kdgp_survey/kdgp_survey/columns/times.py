"""Reads the times in a table, in every way that they could be meant."""

import math
import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_survey.names import matching
from kdgp_survey.numbers import is_number
from kdgp_survey.table import Table

TIME = (
    r".*(time|stamp|utc|epoch).*|date|firstseen|.*(received|created)at|t|ts|(ts)?sec(ond)?s?|millis"
)
DAY = 86_400.0

_MOMENT = re.compile(
    r"\s*(?:(\d{1,4})([-/.])(\d\d?)[-/.](\d{1,4})[T_, ]+)?"
    r"(\d\d?)[:.-](\d\d)(?:[:.-](\d\d(?:[.,]\d+)?))?"
    r" ?([AP]M)? ?(Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?\s*",
    re.IGNORECASE,
)


class Clock(NamedTuple):
    """One reading of a column of times."""

    seconds: Floats  # since 1970, or since midnight; NaN where a cell holds no time
    zoned: bool  # false for a local time that does not say where
    dated: bool


def clocks_in(table: Table) -> list[Clock]:
    """Return a clock for each column of times, and two where day and month could be swapped."""
    clocks = []
    dates = matching(table.names, "date|day")
    columns = matching(table.names, TIME)
    if not table.names[0] and not (np.diff(table.numbers(0)[0]) < 0).any():
        columns.append(0)  # with no name, a time comes first and never falls
    for column in columns[:4]:
        sample = table.sample(column)
        if sample and all(map(is_number, sample[:5])):
            clocks.append(_counted(table.numbers(column)[0]))
            continue
        cells = table.cells(column)
        if dates and column != dates[0] and sample and len(sample[0]) < 16:
            cells = [
                f"{day} {time}" for day, time in zip(table.cells(dates[0]), cells, strict=True)
            ]
        clocks += _written(cells)
    return [clock for clock in clocks if np.isfinite(clock.seconds).mean() > 0.5]


def _counted(numbers: Floats) -> Clock:
    """Unix time shows by its size whether it is in seconds, ms, µs or ns."""
    size = np.median(np.abs(np.nan_to_num(numbers)))
    return Clock(numbers / 1e3 ** sum(size > limit for limit in (1e11, 1e14, 1e17)), True, True)


def _written(cells: list[str]) -> list[Clock]:
    found = [_MOMENT.fullmatch(cell) for cell in cells]
    first = next(filter(None, found), None)
    if not first:
        return []
    zoned, dated = bool(first[9] or first[10]), bool(first[1])
    either_way = dated and len(first[1]) < 4 and first[2] != "."
    clocks = []
    for month_first in (False, True)[: 1 + either_way]:
        seconds = np.array([_seconds(match, month_first) if match else math.nan for match in found])
        if not dated:  # and so may pass midnight
            known = np.isfinite(seconds)
            seconds[known] = np.unwrap(seconds[known], period=DAY)
        clocks.append(Clock(seconds, zoned, dated))
    return clocks


def _seconds(match: re.Match[str], month_first: bool) -> float:
    a, _, b, c, hour, minute, second, half, _, sign, zone_hour, zone_minute = match.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    zone = 3600 * int(zone_hour or 0) + 60 * int(zone_minute or 0)
    clock = 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0)
    return (_midnight(a, b, c, month_first) if a else 0) + clock + (zone if sign == "-" else -zone)


@lru_cache(maxsize=1024)
def _midnight(a: str, b: str, c: str, month_first: bool) -> float:
    year, month, day = map(
        int, (a, b, c) if len(a) == 4 else (c, a, b) if month_first else (c, b, a)
    )
    try:
        return DAY * (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan
