"""All that is kept of old readings.

A sensor's rows follow from its own readings alone, and not from the site's bounds, its floor or
the other transmitters. So two sets of them merge at any age, and outlast a site's edits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.statistics.cells import Cells, pick
from kdgp_core.statistics.change_points import KEPT, TESTS, ChangePoints, detect
from kdgp_core.statistics.tiling import FINEST, cell_labels, finest_grid


class Receivers(NamedTuple):
    """One row for each sensor, by id. The layers from `heard` on end in the transmitters."""

    id: Ints
    grid: Ints  # that its cells are of
    joined: Floats  # its first step
    strides: Floats  # the summed squared distance from each position to the next
    heard: Floats  # how many levels, those that a change has outdated among them
    total: Floats  # their sum
    cusum: Floats
    change_step: Floats
    change_jump: Floats
    change_votes: Floats

    @classmethod
    def new(cls, ids: Ints, step: float, transmitters: int) -> "Receivers":
        """Return the rows of sensors that join at `step`."""
        shapes = (), (), (TESTS,), (KEPT,), (KEPT,), (KEPT,)
        layers = (np.zeros((len(ids), *shape, transmitters)) for shape in shapes)
        ones = np.ones(len(ids))
        return cls(ids, np.full(len(ids), FINEST), step * ones, 0 * ones, *layers)

    @property
    def change_points(self) -> ChangePoints:
        """The changes that each has found."""
        return ChangePoints(self.change_step, self.change_jump, self.change_votes)

    def rows(self, chosen: np.ndarray) -> "Receivers":
        """Return some of the sensors."""
        return Receivers._make(layer[chosen] for layer in self)

    def joined_by(self, other: "Receivers") -> "Receivers":
        """Return a copy with the other's sensors too. Where both have one, ours stays."""
        both = Receivers._make(map(np.concatenate, zip(self, other, strict=True)))
        return both.rows(np.unique(both.id, return_index=True)[1])


@dataclass(frozen=True, eq=False)
class Statistics:
    """`cells` are ordered by sensor. Nothing here changes in place."""

    cells: Cells
    receivers: Receivers

    @classmethod
    def empty(cls, transmitters: int) -> "Statistics":
        """Return the statistics of no readings."""
        cells = Cells.empty(transmitters)
        return cls(cells, Receivers.new(cells.sensor, 0, transmitters))

    def after(
        self, readings: Floats, most_cells: int, memory: float = 1.0, timed: bool = True
    ) -> "Statistics":
        """Add a block of rows of step, sensor, x, y and levels, in order and later than all before.

        A sensor's cells grow so that it has `most_cells`. `memory` is as in `Cells.pooled`.
        Changes are looked for if readings do not fade, and their order is one in time.
        """
        readings = readings[np.argsort(readings[:, 1], kind="stable")]
        ids, starts = np.unique(readings[:, 1].astype(np.int64), return_index=True)
        scans = Cells.of(
            readings[:, 0], readings[:, 1].astype(np.int64), *np.hsplit(readings[:, 2:], [2])
        )
        joining = Receivers.new(ids, 0, scans.mean.shape[1])._replace(joined=readings[starts, 0])
        receivers = self.receivers.joined_by(joining)
        rows = np.searchsorted(receivers.id, ids)
        strides = np.square(np.diff(scans.position, axis=0, prepend=0)).sum(axis=1)
        strides[starts] = 0
        receivers.strides[rows] += timed * np.add.reduceat(strides, starts)
        receivers.heard[rows] += np.add.reduceat(scans.count, starts)
        receivers.total[rows] += np.add.reduceat(scans.mean, starts)

        cells = self.cells.joined(scans)
        labels = _labels(cells, receivers)
        if timed and memory == 1:
            gone = detect(
                self.cells, scans, labels, receivers.id, receivers.cusum, receivers.change_points
            )
            cells = cells.without(gone) if gone.any() else cells
        cells = cells.pooled(labels, memory)
        crowded = np.flatnonzero(np.bincount(cells.sensor)[receivers.id] > most_cells)
        for row in crowded:
            own = cells.position[cells.sensor == receivers.id[row]]
            receivers.grid[row] = finest_grid(own, most_cells, int(receivers.grid[row]))
        if len(crowded):
            cells = cells.pooled(_labels(cells, receivers), memory)
        return Statistics(cells, receivers)

    def taking(self, other: "Statistics", sensors: Sequence[int]) -> "Statistics":
        """Replace these sensors' rows by the other's."""
        ours, theirs = self.cells, other.cells
        cells = ours.rows(~np.isin(ours.sensor, sensors)).joined(
            theirs.rows(np.isin(theirs.sensor, sensors))
        )
        receivers = self.receivers.rows(~np.isin(self.receivers.id, sensors)).joined_by(
            other.receivers.rows(np.isin(other.receivers.id, sensors))
        )
        return Statistics(cells.rows(np.argsort(cells.sensor, kind="stable")), receivers)

    def transmitters(self, chosen: list[int]) -> "Statistics":
        """Return the statistics of these transmitters. -1 is one with no readings."""
        layers = (pick(layer, chosen) for layer in self.receivers[4:])
        return Statistics(self.cells.transmitters(chosen), Receivers(*self.receivers[:4], *layers))

    def combined(self, other: "Statistics") -> "Statistics":
        """Add the other's readings, which are of transmitters that have none here."""
        receivers = self.receivers.joined_by(
            other.transmitters([-1] * self.cells.mean.shape[1]).receivers
        )
        for ours, theirs in zip(receivers[4:], other.receivers[4:], strict=True):
            ours[np.searchsorted(receivers.id, other.receivers.id)] += theirs
        cells = self.cells.joined(other.cells)
        return Statistics(cells.pooled(_labels(cells, receivers)), receivers)


def _labels(cells: Cells, receivers: Receivers) -> Ints:
    grids = receivers.grid[np.searchsorted(receivers.id, cells.sensor)]
    return cell_labels(cells.position, grids, cells.sensor)
