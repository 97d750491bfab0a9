"""Gathers a log with one row for each transmitter heard into looks at all of them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kdgp_core.arrays import Floats, Ints
from kdgp_core.geometry.places import label_distinct
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_survey.columns.identities import combine

NOBODY, ANOTHER = -1, -2  # a row that names no transmitter, and one whose transmitter is not kept


class Rows(NamedTuple):
    """The n rows of such a log."""

    positions: Floats  # (n, 2)
    values: Floats  # (n,)
    transmitters: Ints  # (n,) from 0, or NOBODY or ANOTHER


def gather(rows: Rows, scans: Ints, count: int, absent_is_silent: bool) -> tuple[Ints, Floats]:
    """Return each look's first row (m,), and its levels of the `count` transmitters (m, count).

    `scans` (n,) numbers the scans from 0. One that lists a transmitter twice makes two looks.
    """
    listed = rows.transmitters >= 0
    looks = combine(scans, np.where(listed, occurrence(combine(scans, rows.transmitters)), 0))
    first = np.unique(looks, return_index=True)[1]
    levels = np.full((len(first), count), NOT_LISTENED)
    if absent_is_silent:
        levels[~_presence(rows, scans, count)[scans[first]]] = NOT_HEARD
    levels[looks[(rows.transmitters == NOBODY) & (rows.values == NOT_HEARD)]] = NOT_HEARD
    levels[looks[listed], rows.transmitters[listed]] = rows.values[listed]
    return first, levels


def find_scans(rows: Rows, keys: list[Ints], share: float, sure: bool) -> Ints | None:
    """Return the rows' scans by the first key that groups them as scans would; None if none does.

    At least `share` of the scans must list several transmitters. A phone that logs only its
    serving cell never does. Unless the keys are `sure`, scans must also be complete.
    """
    places = label_distinct(rows.positions)
    for key in keys:
        scans = combine(places, key)
        first = np.unique(combine(scans, rows.transmitters), return_index=True)[1]
        several = np.mean(np.bincount(scans[first], minlength=1) > 1)
        if several > share and (sure or _are_complete(rows, scans)):
            return scans
    return None


def occurrence(labels: Ints) -> Ints:
    """Count for each entry how often its label came before."""
    order = np.argsort(labels, kind="stable")
    counts = np.empty_like(labels)
    counts[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return counts


def _are_complete(rows: Rows, scans: Ints) -> bool:
    """Tell whether what is strong in one scan is also in the nearest other.

    It is not in a log of single packets, nor in one that lists each network only once.
    """
    heard = np.flatnonzero(np.isfinite(rows.values) & (rows.transmitters >= 0))
    if not len(heard) or not scans.any():
        return False
    strong = heard[rows.values[heard] >= np.percentile(rows.values[heard], 75)]
    strong = strong[:: 1 + len(strong) // 1000]
    tree = KDTree(rows.positions[np.unique(scans, return_index=True)[1]])
    closest, second = np.asarray(tree.query(rows.positions[strong], k=2)[1]).T
    nearest = np.where(closest == scans[strong], second, closest)
    present = _presence(rows, scans, int(rows.transmitters.max()) + 1)
    return bool(present[nearest, rows.transmitters[strong]].mean() >= 0.75)


def _presence(rows: Rows, scans: Ints, count: int) -> np.ndarray:
    listed = rows.transmitters >= 0
    present = np.zeros((scans.max() + 1, count), dtype=bool)
    present[scans[listed], rows.transmitters[listed]] = True
    return present
