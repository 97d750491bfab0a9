"""Sufficient statistics of readings by cell, and the one way in which they are pooled."""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Bools, Floats, Ints


def pick(layer: Floats, transmitters: list[int]) -> Floats:
    """Return these entries along the last axis, with zeros for -1."""
    return layer[..., transmitters] * (np.array(transmitters) >= 0)


class Cells(NamedTuple):
    """One row for each of n cells. The layers from `count` on are shaped (n, transmitter)."""

    sensor: Ints
    position: Floats  # (n, 2) the mean of the scans' positions
    scans: Floats
    dispersion: Floats  # the scans' summed squared distance from `position`
    count: Floats  # type: ignore[assignment]  # of the levels heard
    mean: Floats
    scatter: Floats  # their summed squared difference from `mean`
    silences: Floats
    last: Floats  # the latest step in which the transmitter was listened for

    @classmethod
    def of(cls, steps: Ints | Floats, sensors: Ints, positions: Floats, levels: Floats) -> "Cells":
        """Return a cell for each scan. `levels` is (n, transmitter)."""
        heard, listened, ones = np.isfinite(levels), ~np.isnan(levels), np.ones(len(levels))
        return cls(
            sensors,
            positions,
            scans=ones,
            dispersion=0 * ones,
            count=1.0 * heard,
            mean=np.where(heard, levels, 0.0),
            scatter=np.zeros(levels.shape),
            silences=np.where(listened & ~heard, 1.0, 0.0),
            last=1.0 * listened * steps[:, None],
        )

    @classmethod
    def empty(cls, transmitters: int) -> "Cells":
        """Return the statistics of no readings."""
        none = np.zeros(0, dtype=np.int64)
        return cls.of(none, none, np.zeros((0, 2)), np.zeros((0, transmitters)))

    @property
    def heard(self) -> Bools:
        """Where a transmitter has a level. Counts that fade with age end below a half."""
        return self.count > 0.499

    @property
    def silent(self) -> Bools:
        """Where it was listened for, and has none."""
        return ~self.heard & (self.silences > 0)

    def rows(self, chosen: np.ndarray | slice) -> "Cells":
        """Return some of the cells."""
        return Cells._make(layer[chosen] for layer in self)

    def transmitters(self, chosen: list[int]) -> "Cells":
        """Return the statistics of these transmitters. -1 is one with no readings."""
        return Cells(*self[:4], *(pick(layer, chosen) for layer in self[4:]))

    def joined(self, other: "Cells") -> "Cells":
        """Return these cells, followed by the other's."""
        return Cells._make(map(np.concatenate, zip(self, other, strict=True)))

    def without(self, gone: Bools) -> "Cells":
        """Forget what `gone` (n, transmitter) marks."""
        return Cells(*self[:4], *(np.where(gone, 0.0, layer) for layer in self[4:]))

    def pooled(self, labels: Ints, memory: float = 1.0) -> "Cells":
        """Return one cell for each of the `labels`, which run from 0 without a gap.

        Readings keep a share `memory` of their weight for each step that they are older than
        the newest in their pool.
        """
        order = np.argsort(labels, kind="stable")
        cells, labels = self.rows(order), labels[order]
        starts = np.flatnonzero(np.diff(labels, prepend=-1))
        if len(starts) == len(labels):
            return cells

        def total(layer: Floats) -> Floats:
            return np.add.reduceat(layer, starts)

        # Averaging differences leaves a position that repeats exactly as it was.
        scans, shifts = total(cells.scans), cells.position - cells.position[starts][labels]
        shift = total(shifts * cells.scans[:, None]) / scans[:, None]
        apart = np.square(shifts - shift[labels]).sum(axis=1)
        last = np.maximum.reduceat(cells.last, starts)
        kept = memory ** (last[labels] - cells.last) if memory < 1 else 1.0
        weights = kept * cells.count
        count = total(weights)
        mean = total(weights * cells.mean) / np.maximum(count, np.finfo(float).tiny)
        return Cells(
            cells.sensor[starts],
            cells.position[starts] + shift,
            scans,
            total(cells.dispersion + cells.scans * apart),
            count,
            mean,
            total(kept * cells.scatter + weights * np.square(cells.mean - mean[labels])),
            total(kept * cells.silences),
            last,
        )
