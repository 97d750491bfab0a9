"""Gives a table the positions from a second one, by a shared label, by time or by row."""

from itertools import product

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import Pair
from kdgp_survey.columns.find import find, like, meant
from kdgp_survey.columns.labels import check_placed_once, file_matches, label_matches, link_ends
from kdgp_survey.columns.times import DAY, Clock, clocks_in
from kdgp_survey.columns.track import along
from kdgp_survey.names import bare, key, listing
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table

_ZONES = 900.0 * np.array([*range(-56, 57, 2), -23, 23])  # every half hour, and Nepal
_MOST = 0.9


def join(
    table: Table, places: Table, pair: Pair, options: SurveyOptions
) -> tuple[Pair, list[int], list[int]]:
    """Add to `table` the columns `pair` of `places`, and return where they now are.

    Also returns the column of labels, if it was joined by one, and any that names a link's sender.
    """
    names = table.names
    chosen = [find(names, options.join_column, "--join")] if options.join_column else []
    values = {c for v in options.values for c in meant(names, v) or like(names, v)}
    columns = [c for c in range(len(names)) if c not in values or len(values) == len(names)]
    matches = label_matches(table, places, pair, columns[:50] + columns[50:][-3:] + chosen)
    matches = matches or file_matches(table, places, pair)
    if chosen and not any(match.column in chosen for match in matches):
        raise InputError(f"the positions lack the labels in {table.title(chosen[0])}; check --join")
    untimed = chosen or (matches and matches[0].is_sure) or (0 in pair[:2] and not places.names[0])
    mine, theirs = ([], []) if untimed else (clocks_in(table), clocks_in(places))
    if mine and theirs:
        fixes = np.column_stack([places.numbers(column)[0] for column in pair[:2]])
        if "lat" in key(places.names[pair.y]):
            fixes[~fixes.any(axis=1)] = np.nan  # a receiver with no fix reports 0, 0
        times, fix_times = _on_one_clock(mine, theirs, table.notes)
        found = along(times, fix_times, fixes).T
        table.notes.append("joined the positions by time, between fixes")
        x, y = (table.add_numbers(places.names[pair[axis]], found[axis]) for axis in (0, 1))
        return Pair(x, y), [], []
    labels: list[int] = []
    senders: list[int] = []
    if matches:
        by = [c for part in options.by_column.split("+") for c in meant(names, part)]
        match, senders = link_ends(table, matches, by, chosen)
        rows, labels = match.rows, [match.column]
        table.notes.append(f"joined the positions by {table.title(match.column)}")
        if absent := np.unique(table.labels(match.column)[0][rows < 0]).tolist():
            entries = [*table.labels(match.column)[1], ""]
            if lacking := listing((entries[code] for code in absent), 5):
                table.notes.append(f"the positions lack {lacking}")
    elif len(table.lines) == len(places.lines):
        rows = np.arange(len(table.lines))
        table.notes.append("joined the positions row by row, as both files are equally long")
    else:
        check_placed_once(table, places, pair)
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
    for other in pair[:2]:
        table.own_marks[added[other]] = places.decimal_marks
    return Pair(added[pair.x], added[pair.y]), labels, senders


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
