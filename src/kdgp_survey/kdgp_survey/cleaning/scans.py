"""Finds the scans in a log that has one row for each transmitter heard."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kdgp_core.arrays import Floats, Ints
from kdgp_core.geometry.places import label_distinct
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.columns.identities import CELL, combine, firsts, listeners, names_transmitters
from kdgp_survey.columns.times import TIME
from kdgp_survey.names import matching

_SCAN = r"(scan|sweep|fingerprint)(id|no|nr|number|index|count)?"
_LONGEST_SWEEP = 10.0  # s


class Sightings(NamedTuple):
    """The n rows of such a log."""

    positions: Floats  # (n, 2)
    values: Floats  # (n,)
    transmitters: Ints  # (n,) from 0, or -1 for a row that names none


def find_scans(selection: Selection, rows: Sightings, by: list[int], told: bool) -> Ints | None:
    """Number the scans of the kept rows by a counter, a clock or the place; None without scans.

    The columns `by` name the transmitters. The user may have `told` that absence is silence.
    """
    table, kept = selection.table, selection.kept
    times = None if selection.times is None else selection.times[kept]

    def codes(columns: list[int]) -> list[Ints]:
        return [table.labels(column)[0][kept] for column in columns]

    places = label_distinct(rows.positions)
    radios = codes([c for c, name in enumerate(table.names) if names_transmitters(name)][:3])
    radio = combine(rows.transmitters, *radios)  # one network's name may stand for several
    phones = codes([column for column in listeners(table.names) if column not in by])

    def keyed(pattern: str, *more: Ints) -> Iterator[Ints]:
        for key in *codes(matching(table.names, pattern)[:3]), *more:
            yield _whole(combine(key, *phones), rows.positions, places, radio)

    # Many radios may share a network's name, but one that is heard twice in a scan sent packets.
    is_exact = not all(matching([n], "e?ssid") for n in table.names if names_transmitters(n))
    # A phone that stands still may change its cell, so only its clock can show a scan.
    by_place = [] if matching([table.names[by[0]]], CELL) else [places]
    for groupings, share, sure in (
        (keyed(_SCAN), 0.0, True),
        (keyed(TIME, *_bursts(times)), 0.2, told),
        (by_place, 0.5, told),
    ):
        for scans in groupings:
            # A phone that logs only its serving cell never lists several.
            several = np.mean(_distinct(scans, rows.transmitters) > 1)
            if several <= (0.0 if told else share):
                continue
            if sure or (
                not (is_exact and _are_packets(scans, radio, times)) and _are_complete(rows, scans)
            ):
                return scans
    return None


def centres(positions: Floats, scans: Ints) -> Floats:
    """Return the mean position of each scan, which is exact where it stood still."""
    start = positions[firsts(scans)]
    moves = [np.bincount(scans, axis) for axis in (positions - start[scans]).T]
    return np.asarray(start + np.column_stack(moves) / np.bincount(scans)[:, None])


def occurrence(labels: Ints) -> Ints:
    """Count for each entry how often its label came before."""
    order = np.argsort(labels, kind="stable")
    counts = np.empty_like(labels)
    counts[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return counts


def _whole(scans: Ints, positions: Floats, places: Ints, radios: Ints) -> Ints:
    """Split the groups that share a number or a time, and yet cannot be one scan.

    The pose may move within a scan, but not much further than between two. A counter that
    starts again shows in that, or in the same radios turning up at another place.
    """
    strides = np.linalg.norm(np.diff(positions[firsts(scans)], axis=0), axis=1)
    stride = np.percentile(strides[strides > 0], 90) if strides.any() else 0.0
    reach = min(3 * stride, np.ptp(positions, axis=0).max() / 4)
    runs = np.cumsum(np.diff(scans, prepend=0) != 0)
    for finer in runs, places:
        far = np.linalg.norm(positions - positions[firsts(scans)][scans], axis=1) > reach
        again = _distinct(scans, combine(radios, places)) > 1.25 * _distinct(scans, radios)
        mixed = again | (np.bincount(scans, far) > 0)
        # Rows in another order leave runs that are only parts of scans.
        in_order = finer is places or np.mean(_distinct(runs - runs[0], radios) > 1) > 0.5
        if mixed.any() and in_order:
            scans = combine(scans, np.where(mixed[scans], finer, 0))
    return scans


def _bursts(times: Floats | None) -> list[Ints]:
    """Group rows that each have a time of their own, and come in bursts with pauses between."""
    if times is None or len(times) < 3:
        return []
    gaps = np.abs(np.diff(times, prepend=times[0]))
    pauses = gaps > 10 * np.percentile(gaps[1:], 25)
    return [np.cumsum(pauses)] if pauses.sum() > 2 else []


def _are_packets(groups: Ints, radios: Ints, times: Floats | None) -> bool:
    """Tell a sniffer's groups, which are too short for it to have been on every channel."""
    if times is None or len(groups) < 1.25 * _distinct(groups, radios).sum() or not groups.any():
        return False
    return bool(np.median(np.diff(np.sort(times[firsts(groups)]))) < _LONGEST_SWEEP)


def _distinct(groups: Ints, labels: Ints) -> Ints:
    """Count the different labels in each group."""
    return np.bincount(groups[firsts(combine(groups, labels))])


def _are_complete(rows: Sightings, scans: Ints) -> bool:
    """Tell whether what is strong in one scan is also in the nearest other.

    It is not in a log of single packets, nor in one that lists each network only once.
    """
    heard = np.flatnonzero(np.isfinite(rows.values) & (rows.transmitters >= 0))
    if not len(heard) or not scans.any():
        return False
    strong = heard[rows.values[heard] >= np.percentile(rows.values[heard], 75)]
    strong = strong[:: 1 + len(strong) // 1000]
    places = centres(rows.positions, scans)
    closest, second = np.asarray(KDTree(places).query(places[scans[strong]], k=2)[1]).T
    nearest = np.where(closest == scans[strong], second, closest)
    listed = rows.transmitters * len(places) + scans
    return bool(np.isin(rows.transmitters[strong] * len(places) + nearest, listed).mean() >= 0.75)
