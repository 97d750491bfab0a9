"""Turns a table with a column for each station into one with a row for each reading."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import Pair
from kdgp_survey.columns.find import like, named
from kdgp_survey.columns.labels import label, label_matches, place_labels
from kdgp_survey.columns.times import CALENDAR, TIME, is_moment
from kdgp_survey.names import listing, matching
from kdgp_survey.numbers import is_number
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import MAX_ROWS, Table

_Stations = dict[int, tuple[str, str]]  # by column: its station, and the rest of its name


def stack_stations(
    table: Table, places: Table, pair: Pair, options: SurveyOptions
) -> tuple[Table, SurveyOptions]:
    """Return the table, stacked if `places` names its columns, and the options that it needs."""
    names, skip = table.names, 0
    if not any(names):
        names, skip = [table.cells(column)[0] for column in range(len(names))], 1
    stations = _by_name(table, names, places, pair)
    if not stations and skip and not options.values:
        names, skip, stations = table.names, 0, _by_order(table, places)
    if not stations:
        return table, options
    others = [column for column in range(len(names)) if column not in stations]
    readings = _readings(table, names, others)
    asked = {v: like(names, v) or named(names, v) for v in options.values}
    if wanted := {column for columns in asked.values() for column in columns if column in stations}:
        stations = {column: stations[column] for column in sorted(wanted)}
        options = dataclasses.replace(options, value_column="", value_columns=())
    elif unplaced := [names[column] for column in sorted(readings) if names[column]]:
        table.notes.append(f"the positions have no station for {listing(unplaced, 5)}")
    kept = [column for column in others if column not in readings or not names[column]]
    stacked = _stack(table, stations, kept, skip)
    stacked.notes.append(f"took {len(stations):,} columns as the stations of the positions")
    return stacked, dataclasses.replace(options, join_column=str(len(kept) + 1))


def _by_name(table: Table, names: list[str], places: Table, pair: Pair) -> _Stations:
    stations: _Stations = max(
        (_stations(names, rows) for _, rows in place_labels(places, pair)), key=len, default={}
    )
    others = [column for column in range(len(names)) if column not in stations]
    count = len({station for station, _ in stations.values()})
    readings = _readings(table, names, others)
    if not any(table.names) and (count < max(4, len(stations)) or readings[1:]):
        return {}  # a first row of readings, of which some equal a label by chance
    if count < 2 or (len(stations) < len(readings) and count < len(places.lines) / 2):
        return {}
    if any(rest for _, rest in stations.values()):
        # `rssi_1` may also be the first router, in a table whose rows are the places.
        matches = label_matches(table, places, pair, readings + _texts(table, others))
        by_label = any(match.is_sure or match.share * match.used > 0.5 for match in matches)
        if by_label or len(table.lines) == len(places.lines):
            return {}
    return stations


def _by_order(table: Table, places: Table) -> _Stations:
    """A bare matrix has as many columns as there are places, perhaps after one of times."""
    count = len(places.lines)
    first = len(table.names) - count
    if first not in (0, 1) or count < 8 or len(table.lines) == count:  # few may match by chance
        return {}
    table.notes.append("there is no header, so the stations are in the order of the positions")
    labels = [f"station {number + 1}" for number in range(count)]
    places.add_column("", labels)
    return {first + index: (name, "") for index, name in enumerate(labels)}


def _readings(table: Table, names: list[str], columns: list[int]) -> list[int]:
    times = matching(names, f"{TIME}|{CALENDAR}")
    return [c for c in columns if c not in times and any(map(is_number, table.sample(c)[:5]))]


def _texts(table: Table, columns: list[int]) -> list[int]:
    heads = {column: table.sample(column)[:1] for column in columns}
    return [c for c, head in heads.items() if not any(is_number(h) or is_moment(h) for h in head)]


def _stations(names: list[str], labels: dict[str, int]) -> _Stations:
    """Find a label in each name, as in `S1`, `pm25_S1` or `S1 (ppm)`."""
    found = {
        column: [
            (name[start:end], f"{name[:start]} {name[end:]}".strip(" _-.:/"))
            for start, end in _spans(name)
            if label(name[start:end]) in labels
        ]
        for column, name in enumerate(names)
    }
    # In `3_pm10` both numbers may be labels. The quantity is what the other names share.
    rests = Counter(rest for splits in found.values() for _, rest in set(splits))
    return {
        column: max(splits, key=lambda split: (not split[1], rests[split[1]]))
        for column, splits in found.items()
        if splits
    }


def _spans(name: str) -> Iterator[tuple[int, int]]:
    """Yield the runs of words in a name: the longest first, and of those the last."""
    yield 0, len(name)
    if is_number(name) or is_moment(name):
        return
    words = [match.span() for match in re.finditer(r"[^\W\d_]+|\d+", name[:200])][:12]
    for length in range(len(words), 0, -1):
        for last in range(len(words), length - 1, -1):
            yield words[last - length][0], words[last - 1][1]


def _stack(table: Table, stations: _Stations, kept: list[int], skip: int) -> Table:
    """Give each station a row for each of its files' rows, and each quantity a column."""
    names = list(dict.fromkeys(station for station, _ in stations.values()))
    held = np.zeros((len(table.lines), len(names)), dtype=bool)
    columns: dict[str, dict[int, int]] = {}
    for column, (station, quantity) in stations.items():
        index = names.index(station)
        held[skip:, index] |= table.holds(column)[skip:]
        if columns.setdefault(quantity, {}).setdefault(index, column) != column:
            raise InputError(f"two columns are named {table.title(column)}; rename or remove one")
    if not held.any():
        raise InputError("no rows of numbers below the header; check the export")
    if held.sum() > MAX_ROWS:
        raise InputError(
            f"{len(held) - skip:,} rows of {len(names):,} stations are over the limit of "
            f"{MAX_ROWS:,} readings; give a shorter span of time"
        )
    stacked, whose = table.repeated(kept, held.sum(axis=1)), np.nonzero(held)[1]
    stacked.add_column("station", np.array(names, object)[whose].tolist())
    for quantity, by_station in columns.items():
        cells = np.full(len(whose), "", object)
        for index, column in by_station.items():
            cells[whose == index] = np.array(table.cells(column), object)[held[:, index]]
        name = quantity if quantity[:1].isalpha() else f"value {quantity}".strip()
        added = stacked.add_column(name, cells.tolist())
        stacked.units[added] = table.units.get(next(iter(by_station.values())), "")
    return stacked
