"""Gives each transmitter a column of levels, whether a table has a column or a row for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_LOG_TRANSMITTERS, MAX_TRANSMITTERS
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_survey.cleaning.scans import Sightings, centres, find_scans, occurrence
from kdgp_survey.cleaning.schedule import recorded_slots, schedule_columns
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.columns.identities import combine, firsts
from kdgp_survey.columns.labels import label
from kdgp_survey.names import key
from kdgp_survey.table import Table

MAX_LEVELS = 20_000_000  # scans times transmitters: 160 MB
MOST_HEARD = "most heard, so a place that only the others serve looks uncovered"

_NOBODY, _ANOTHER = -1, -2  # a row that names no transmitter, and one whose transmitter is not kept


class ScanTable(NamedTuple):
    """The m scans in a table."""

    rows: Ints  # (m,) the table's row at which each begins
    positions: Floats  # (m, 2)
    levels: Floats  # (m, T)
    names: list[str]
    slots: Ints | None  # (m, 2) step and sensor, if recorded


def by_column(
    selection: Selection, positions: Floats, levels: Floats, names: list[str], wanted: Sequence[str]
) -> ScanTable:
    """Each row is a scan. `wanted` names the transmitters, or is empty to choose them."""
    rows = np.flatnonzero(selection.kept)
    names, slot_of = _choose(selection, names, np.isfinite(levels).sum(axis=0), wanted, len(rows))
    selection.count(np.isfinite(levels) & (slot_of < 0), "of other transmitters")
    chosen = np.full((len(rows), len(names)), NOT_LISTENED)
    for column in np.flatnonzero(slot_of >= 0):
        chosen[:, slot_of[column]] = levels[rows, column]
    slots = recorded_slots(selection.table, selection.kept, np.zeros_like(rows))
    return ScanTable(rows, positions[rows], chosen, names, slots)


def by_entry(
    selection: Selection,
    positions: Floats,
    values: Floats,
    by: list[int],
    wanted: Sequence[str],
    silence: bool | None,
    scans: Ints | None,
) -> ScanTable:
    """The columns `by` name each row's transmitter. Without any, there is only one.

    `silence` says whether a transmitter absent from a scan was not heard. None lets the log tell.
    `scans` numbers the scans of all the table's rows, if they are known already.
    """
    table = selection.table
    codes, names = _entries(selection, by)
    if by:
        if not (wanted or np.isfinite(values[codes >= 0]).any()):
            raise InputError(f"{table.title(by[0])} is empty beside every reading; check --by")
        nameless = (codes == _NOBODY) & np.isfinite(values)
        selection.drop(nameless, f"with nothing in {table.title(by[0])}")
    kept = np.flatnonzero(selection.kept)
    rows = Sightings(positions[kept], values[kept], codes[kept])

    slots = recorded_slots(table, selection.kept, rows.transmitters)
    if slots is not None:  # a recording spells out its silences
        scans, silence = combine(*slots.T), bool(silence)
    else:
        if silence is False:
            scans = None
        elif scans is None:
            scans = find_scans(selection, rows, by, bool(silence))
        else:
            scans = combine(scans[kept])
        silence = bool(silence) or scans is not None
        if scans is None:
            scans = np.arange(len(kept))
        elif _has_absences(scans, rows.transmitters, len({*names, *wanted})):
            table.notes.append("took a transmitter that is absent from a scan as not heard there")

    counts = np.bincount(rows.transmitters[np.isfinite(rows.values)], minlength=len(names))
    names, slot_of = _choose(selection, names, counts, wanted if by else (), scans.max() + 1)
    transmitters = np.append(slot_of, [_ANOTHER, _NOBODY])[codes]
    selection.count((transmitters == _ANOTHER) & np.isfinite(values), "of other transmitters")
    first, levels = _gather(rows.values, transmitters[kept], scans, len(names), silence)
    if len(names) > 1 and not np.isneginf(levels).any() and np.isnan(levels).any():
        table.notes.append(
            "a transmitter is unknown where it was not logged; if it was not heard there, "
            "add --missing-means silence"
        )
    places = centres(rows.positions, scans)[scans[first]]
    return ScanTable(kept[first], places, levels, names, None if slots is None else slots[first])


def _has_absences(scans: Ints, transmitters: Ints, count: int) -> bool:
    listed = np.unique((scans * count + transmitters)[transmitters >= 0])
    return bool(len(listed) < (scans.max() + 1) * count)


def unhear_self(scans: ScanTable, table: Table, receivers: int) -> None:
    """A node that both sends and receives does not listen for itself, so that is no silence."""
    codes, entries = table.labels(receivers)
    senders = {label(name): column for column, name in enumerate(scans.names) if name}
    own = np.array([*(senders.get(label(entry), -1) for entry in entries), -1])[codes[scans.rows]]
    rows = np.flatnonzero(own >= 0)
    rows = rows[scans.levels[rows, own[rows]] == NOT_HEARD]
    scans.levels[rows, own[rows]] = NOT_LISTENED


def most_heard(heard: Ints, count: int) -> Ints:
    """Return the `count` transmitters with the most levels `heard`, in their own order."""
    return np.sort(np.argsort(-heard, kind="stable")[:count])


def _gather(
    values: Floats, transmitters: Ints, scans: Ints, count: int, absent_is_silent: bool
) -> tuple[Ints, Floats]:
    """Return each scan's first row (m,), and its levels of the `count` transmitters (m, count).

    A scan that lists a transmitter twice becomes two.
    """
    listed = transmitters >= 0
    parts = combine(scans, np.where(listed, occurrence(combine(scans, transmitters)), 0))
    first = firsts(parts)
    levels = np.full((len(first), count), NOT_LISTENED)
    if absent_is_silent:
        absent = np.ones((scans.max() + 1, count), dtype=bool)
        absent[scans[listed], transmitters[listed]] = False
        levels[absent[scans[first]]] = NOT_HEARD
    levels[parts[(transmitters == _NOBODY) & (values == NOT_HEARD)]] = NOT_HEARD
    levels[parts[listed], transmitters[listed]] = values[listed]
    return first, levels


def _entries(selection: Selection, by: list[int]) -> tuple[Ints, list[str]]:
    """Number the rows' transmitters, and name each by its entries."""
    codes = np.where(selection.read, _NOBODY if by else 0, _ANOTHER)
    if not by:
        return codes, [""]
    parts = [selection.table.labels(column) for column in by]
    named = np.flatnonzero(selection.read & (parts[0][0] >= 0))
    codes[named] = combine(*(part[named] for part, _ in parts))
    return codes, [
        "/".join(entries[part[row]] for part, entries in parts if part[row] >= 0)
        for row in named[firsts(codes[named])]
    ]


def _choose(
    selection: Selection, names: list[str], heard: Ints, wanted: Sequence[str], scans: int
) -> tuple[list[str], Ints]:
    """Return the transmitters to keep, and the place of each of `names` among them."""
    if wanted:
        places = {key(name): place for place, name in enumerate(wanted)}
        places |= {name: place for place, name in enumerate(wanted)}
        found = [places.get(name, places.get(key(name), _ANOTHER)) for name in names]
        return list(wanted), np.array(found, dtype=np.int64)
    room = min(MAX_LOG_TRANSMITTERS, max(MAX_TRANSMITTERS, MAX_LEVELS // scans))
    chosen = most_heard(heard, room)
    if heard.any() and not schedule_columns(selection.table):  # a recording's list is the site's
        chosen = chosen[heard[chosen] > 0]
    if len(chosen) < len(names):
        which = "that were ever heard"
        if len(chosen) < np.count_nonzero(heard):
            which = f"{MOST_HEARD}; no more fit a log of {scans:,} scans, so narrow it with --where"
        note = f"of {len(names):,} transmitters, kept the {len(chosen):,} {which}"
        selection.table.notes.append(note)
    slot_of = np.full(len(names), _ANOTHER)
    slot_of[chosen] = np.arange(len(chosen))
    return [names[index] for index in chosen], slot_of
