"""Tables with a row for each sensor and cell, and the cells that they use.

A key is a sensor's id followed by a cell's Z-order code. Dropping the code's low bits gives a
larger cell, so sorted rows pool in runs.
"""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence.tally import pool, pool_spots, starts_of
from kdgp_core.model import Model

CELL_BITS = 24
_CELLS = 1 << CELL_BITS // 2
_SQUARE = 1.5  # times the site's longer side
_SPACED = sum((np.arange(_CELLS) >> bit & 1) << 2 * bit for bit in range(CELL_BITS // 2))


def cell_codes(model: Model, positions: Floats) -> Ints:
    """Return the finest cell of each position, on a square somewhat larger than the site."""
    centre = np.add(model.bounds[:2], model.bounds[2:]) / 2
    across = (positions - centre) / cell_width(model, 0) + _CELLS / 2
    spaced = np.take(_SPACED, across.astype(np.int64), mode="clip")
    return spaced[:, 0] | spaced[:, 1] << 1


def cell_width(model: Model, dropped_bits: int) -> float:
    """Return the side of the cells that are left when low bits of the code are dropped."""
    return _SQUARE * model.extent / _CELLS * 2.0 ** (dropped_bits / 2)


def bits_to_drop(keys: Ints, most: int) -> int:
    """Return how coarse sorted `keys` must become for `most` of them to remain."""
    if len(keys) <= most:
        return 0
    # Neighbours part at their highest differing bit.
    parting = np.sort(keys[1:] ^ keys[:-1])
    return int(parting[-most]).bit_length()


class Table(NamedTuple):
    """Sorted `keys` (n,), with `common` (n, ·) and `each` (n, ·, transmitter). Never changed."""

    keys: Ints
    common: Floats
    each: Floats

    @classmethod
    def blank(cls, keys: Ints, common: int, each: int, transmitters: int) -> "Table":
        """Return a table of zeros."""
        return cls(keys, np.zeros((len(keys), common)), np.zeros((len(keys), each, transmitters)))

    @property
    def sensors(self) -> Ints:
        """Whose each row is."""
        return self.keys >> CELL_BITS

    def rows(self, chosen: np.ndarray) -> "Table":
        """Return a copy of some rows."""
        return Table(self.keys[chosen], self.common[chosen], self.each[chosen])

    def joined(self, other: "Table") -> "Table":
        """Return the rows of both in order, ours first where keys are equal."""
        keys = np.concatenate([self.keys, other.keys])
        common, each = (np.concatenate([self[part], other[part]], dtype=float) for part in (1, 2))
        return Table(keys, common, each).rows(np.argsort(keys, kind="stable"))

    def including(self, keys: Ints) -> tuple["Table", Ints]:
        """Return a copy with a row of zeros for each new one of sorted `keys`, and their rows."""
        rows = np.searchsorted(self.keys, keys)
        new = self.keys.take(rows, mode="clip") != keys if len(self.keys) else rows == 0
        if not new.any():
            return Table(self.keys, self.common.copy(), self.each.copy()), rows
        common, each = (np.insert(part, rows[new], 0.0, axis=0) for part in self[1:])
        wider = Table(np.insert(self.keys, rows[new], keys[new]), common, each)
        return wider, np.searchsorted(wider.keys, keys)

    def pooled(self, keys: Ints) -> "Table":
        """Sum up a table of spots and tallies under new `keys`."""
        order = np.argsort(keys, kind="stable")
        starts = starts_of(keys[order])
        if len(starts) == len(keys):
            return self._replace(keys=keys).rows(order)
        spots, tally = pool_spots(self.common[order], starts), pool(self.each[order], starts)
        return Table(keys[order[starts]], spots, tally)
