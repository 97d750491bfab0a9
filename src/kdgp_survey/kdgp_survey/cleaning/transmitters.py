"""Gives each transmitter a column of levels, whether a table has a column or a row for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_TRANSMITTERS
from kdgp_core.reading import NOT_LISTENED
from kdgp_survey.cleaning.ledger import Ledger
from kdgp_survey.cleaning.looks import ANOTHER, NOBODY, Rows, find_scans, gather
from kdgp_survey.cleaning.schedule import recorded_slots, schedule_columns
from kdgp_survey.columns.identities import CELL, combine
from kdgp_survey.columns.times import TIME
from kdgp_survey.names import key, matching

_SCAN = r"(scan|sweep|fingerprint)(id|no|nr|number|index|count)?"


class Looks(NamedTuple):
    """The m looks in a table."""

    rows: Ints  # (m,) the table's row at which each begins
    levels: Floats  # (m, T)
    names: list[str]
    slots: Ints | None  # (m, 2) step and sensor, if recorded


def by_column(
    ledger: Ledger, positions: Floats, levels: Floats, names: list[str], wanted: Sequence[str]
) -> Looks:
    """Each row is a look. `wanted` names the transmitters, or is empty to choose them."""
    rows = np.flatnonzero(ledger.kept)
    names, slot_of = _choose(ledger, names, np.isfinite(levels).sum(axis=0), wanted)
    ledger.count(np.isfinite(levels) & (slot_of < 0), "of other transmitters")
    chosen = np.full((len(rows), len(names)), NOT_LISTENED)
    for column in np.flatnonzero(slot_of >= 0):
        chosen[:, slot_of[column]] = levels[rows, column]
    slots = recorded_slots(ledger.table, ledger.kept, positions[rows], np.zeros_like(rows))
    return Looks(rows, chosen, names, slots)


def by_entry(
    ledger: Ledger,
    positions: Floats,
    values: Floats,
    by: list[int],
    wanted: Sequence[str],
    silence: bool | None,
) -> Looks:
    """The columns `by` name each row's transmitter.

    `silence` says whether a transmitter absent from a scan was not heard. None lets the log tell.
    """
    table = ledger.table
    codes, names = _entries(ledger, by)
    if not (wanted or np.isfinite(values[codes >= 0]).any()):
        raise InputError(f"{table.title(by[0])} is empty beside every reading; check --by")
    ledger.drop((codes < 0) & np.isfinite(values), f"with nothing in {table.title(by[0])}")
    counts = np.bincount(codes[np.isfinite(values) & ledger.kept], minlength=len(names))
    names, slot_of = _choose(ledger, names, counts, wanted)
    transmitters = np.append(slot_of, NOBODY)[codes]
    ledger.count((transmitters == ANOTHER) & np.isfinite(values), "of other transmitters")
    kept = np.flatnonzero(ledger.kept)
    rows = Rows(positions[kept], values[kept], transmitters[kept])

    slots = recorded_slots(table, ledger.kept, rows.positions, rows.transmitters)
    if slots is not None:  # a recording spells out its silences
        scans, silence = combine(*slots.T), bool(silence)
    elif silence is not False and (found := _scans(ledger, rows, by, bool(silence))) is not None:
        scans, silence = found, True
        table.notes.append("took a transmitter that is absent from a scan as not heard there")
    else:
        scans, silence = np.arange(len(kept)), bool(silence)
    first, levels = gather(rows, scans, len(names), silence)
    if len(names) > 1 and not np.isneginf(levels).any() and np.isnan(levels).any():
        table.notes.append(
            "a transmitter is unknown where it was not logged; if it was not heard there, "
            "add --missing-means silence"
        )
    return Looks(kept[first], levels, names, None if slots is None else slots[first])


def _entries(ledger: Ledger, by: list[int]) -> tuple[Ints, list[str]]:
    """Number the rows' transmitters, with -1 for none, and name each by its entries."""
    parts = [ledger.table.labels(column) for column in by]
    named = np.flatnonzero(ledger.kept & (parts[0][0] >= 0))
    codes = np.full(len(ledger.kept), -1)
    codes[named] = combine(*(part[named] for part, _ in parts))
    first = named[np.unique(codes[named], return_index=True)[1]]
    return codes, [
        "/".join(entries[part[row]] for part, entries in parts if part[row] >= 0) for row in first
    ]


def _scans(ledger: Ledger, rows: Rows, by: list[int], told: bool) -> Ints | None:
    table = ledger.table
    numbered, timed = (
        [table.labels(column)[0][ledger.kept] for column in matching(table.names, pattern)[:3]]
        for pattern in (_SCAN, TIME)
    )
    # A phone that stands still may change its cell, so only its clock can show a scan.
    by_place = [] if matching([table.names[by[0]]], CELL) else [np.zeros_like(rows.transmitters)]
    for keys, share, sure in (numbered, 0.0, True), (timed, 0.2, told), (by_place, 0.5, told):
        if (scans := find_scans(rows, keys, 0.0 if told else share, sure)) is not None:
            return scans
    return None


def _choose(
    ledger: Ledger, names: list[str], heard: Ints, wanted: Sequence[str]
) -> tuple[list[str], Ints]:
    """Return the transmitters to keep, and the place of each of `names` among them, or ANOTHER."""
    if wanted:
        places = {key(name): place for place, name in enumerate(wanted)}
        places |= {name: place for place, name in enumerate(wanted)}
        found = [places.get(name, places.get(key(name), ANOTHER)) for name in names]
        return list(wanted), np.array(found, dtype=np.int64)
    chosen = np.sort(np.argsort(-heard, kind="stable")[:MAX_TRANSMITTERS])
    if heard.any() and not schedule_columns(ledger.table):  # a recording's list is the site's
        chosen = chosen[heard[chosen] > 0]
    if len(chosen) < len(names):
        which = "that were ever heard"
        if len(chosen) < np.count_nonzero(heard):
            which = "most heard, so a place that only the others serve looks uncovered"
        ledger.table.notes.append(f"of {len(names):,} transmitters, kept the {len(chosen)} {which}")
    slot_of = np.full(len(names), ANOTHER)
    slot_of[chosen] = np.arange(len(chosen))
    return [names[index] for index in chosen], slot_of
