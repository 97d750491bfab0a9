"""Gives a table the positions from a second one, by a shared label, by time or by row."""

from itertools import product

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import Pair
from kdgp_survey.columns.times import DAY, TIME, Clock, clocks_in
from kdgp_survey.columns.track import along
from kdgp_survey.names import bare, key, matching
from kdgp_survey.table import Table

_ZONES = 900.0 * np.array([*range(-56, 57, 2), -23, 23])  # every half hour, and Nepal
_MOST = 0.9


def join(table: Table, places: Table, pair: Pair) -> Pair:
    """Add to `table` the columns `pair` of `places`, and return where they now are."""
    labels = _shared_label(table, places, pair)
    # Without a shared name, a column of counts may match by chance.
    by_name = labels and bare(table.names[labels[0]]) == bare(places.names[labels[1]])
    untimed = by_name or (0 in pair[:2] and not places.names[0])
    mine, theirs = ([], []) if untimed else (clocks_in(table), clocks_in(places))
    if mine and theirs:
        fixes = np.column_stack([places.numbers(column)[0] for column in pair[:2]])
        if "lat" in key(places.names[pair.y]):
            fixes[~fixes.any(axis=1)] = np.nan  # a receiver with no fix reports 0, 0
        times, fix_times = _on_one_clock(mine, theirs, table.notes)
        found = along(times, fix_times, fixes).T
        table.notes.append("joined the positions by time, between fixes")
        x, y = (table.add_numbers(places.names[pair[axis]], found[axis]) for axis in (0, 1))
        return Pair(x, y)
    if labels:
        column, _, rows = labels
        table.notes.append(f"joined the positions by {table.title(column)}")
    elif len(table.lines) == len(places.lines):
        rows = np.arange(len(table.lines))
        table.notes.append("joined the positions row by row, as both files are equally long")
    else:
        raise InputError(
            "it shares neither labels nor times with the file of positions; give both a column "
            "named time, or one with the same labels, each listed once among the positions"
        )
    known = set(map(bare, table.names))
    added = {}
    for other, name in enumerate(places.names):  # all of them, as one may be the floor
        if other in pair[:2] or (name and bare(name) not in known):
            cells = [*places.cells(other), ""]
            added[other] = table.add_column(name, [cells[row] for row in rows.tolist()])
    table.decimal_marks = places.decimal_marks
    return Pair(added[pair.x], added[pair.y])


def _shared_label(table: Table, places: Table, pair: Pair) -> tuple[int, int, Ints] | None:
    """Return the columns of both that match best, and each row's row in `places` or -1."""
    best, found = (False, 0.0), None
    times = matching(places.names, TIME)
    for theirs in range(min(len(places.names), 20)):
        if theirs in pair[:2] or theirs in times:
            continue
        labels = [_label(cell) for cell in places.cells(theirs)]
        rows = {label: row for row, label in enumerate(labels) if label}
        points = zip(labels, places.cells(pair.x), places.cells(pair.y), strict=True)
        if len({point for point in points if point[0]}) > len(rows):
            continue  # a label at two places
        for mine, name in enumerate(table.names):
            sample = table.sample(mine)
            share = sum(_label(cell) in rows for cell in sample) / max(len(sample), 1)
            same_name = bool(name) and bare(name) == bare(places.names[theirs])
            if (same_name or share > 0.5) and share and (same_name, share) > best:
                best, found = (same_name, share), (mine, theirs, rows)
    if not found:
        return None
    mine, theirs, rows = found
    return mine, theirs, np.array([rows.get(_label(cell), -1) for cell in table.cells(mine)])


def _label(cell: str) -> str:
    """A spreadsheet turns the label 007 into 7, or 7.0."""
    label = " ".join(cell.casefold().split())
    return label.removesuffix(".0").lstrip("0") or label[:1]


def _on_one_clock(
    mine: list[Clock], theirs: list[Clock], notes: list[str]
) -> tuple[Floats, Floats]:
    """Return the two columns of times that overlap best, moved into one time zone."""
    pairs = [(a, b, *_dated_alike(a, b)) for a, b in product(mine, theirs)]
    a, b, times, fix_times = max(pairs, key=lambda pair: _overlap(pair[2], pair[3]))
    overlap = _overlap(times, fix_times)
    if overlap < _MOST:
        shifts = [
            (zone, local, fixes)
            for c, d, local, fixes in pairs
            if c.zoned != d.zoned or not (c.zoned or overlap)
            for zone in _ZONES
            if _overlap(local + zone, fixes) >= _MOST
        ]
        if len({zone for zone, _, _ in shifts}) > 1:
            raise InputError(
                "its times fit the positions in several time zones; add the zone, as +01:00"
            )
        if shifts:
            zone, times, fix_times = shifts[0]
            notes.append(
                f"times with no zone were moved by {zone / 3600:+g} h to meet the positions"
            )
            return times + zone, fix_times
    if not overlap:
        raise InputError("its times and those of the positions do not overlap; check both clocks")
    if a.zoned != b.zoned:
        notes.append("took times with no zone as UTC")
    return times, fix_times


def _dated_alike(a: Clock, b: Clock) -> tuple[Floats, Floats]:
    """Put a time of day on the day that brings it closest to the other clock."""
    days = round((np.nanmedian(b.seconds) - np.nanmedian(a.seconds)) / DAY)
    return a.seconds + (0 if a.dated and b.dated else days * DAY), b.seconds


def _overlap(times: Floats, fix_times: Floats) -> float:
    return float(np.mean((times >= np.nanmin(fix_times)) & (times <= np.nanmax(fix_times))))
