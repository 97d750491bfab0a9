"""H_r for one step, held sparsely."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

from kdgp_core.arrays import Floats, Ints
from kdgp_core.protocol.consensus.merge import union
from kdgp_core.protocol.wire.column import DIGEST_MASK, Batch, Column, column_format, digested
from kdgp_core.protocol.wire.masks import indices, members


class Columns:
    """Each column is unknown, then known, and in conflict if a second version turns up.

    So the result of merging does not depend on order or repeats.
    """

    __slots__ = ("_held", "_step", "_transmitters", "conflicts", "count", "digest", "known")

    def __init__(self, step: int, transmitters: int = 1) -> None:
        self.known = 0  # includes those in conflict
        self.conflicts = 0
        self.count = 0  # of readings
        self.digest = 0  # the sum of the columns', so it too is free of order
        self._step = step
        self._transmitters = transmitters
        self._held: list[Any] = []  # a Column or None for each id; a conflict has no bytes

    def take(self, batch: Batch) -> None:
        """Add columns, and mark as a conflict any that differs from the version held."""
        held, (ids, columns, conflicts, mask) = self._held, batch
        if (short := mask.bit_length() - len(held)) > 0:
            held += [None] * short
        gained, disputed = union(held, ids, columns)
        if disputed or conflicts:
            for sensor in (*disputed, *conflicts):
                blank = digested(self._step, sensor, b"")
                gained += blank[1] - (held[sensor][1] if held[sensor] else 0)
                held[sensor] = blank
                self.conflicts |= 1 << sensor
        self.known |= mask
        self.count = self.known.bit_count() - self.conflicts.bit_count()
        self.digest = self.digest + gained & DIGEST_MASK

    def items(self) -> Iterable[tuple[int, Column]]:
        """Return each known column with its sensor."""
        return compress(enumerate(self._held), self._held)

    def everything(self) -> Batch:
        """Return all that is held, for merging elsewhere."""
        ids = members(self.known ^ self.conflicts)
        return Batch(ids, [self._held[id_] for id_ in ids], members(self.conflicts), self.known)

    def packed(self, sensors: Iterable[int]) -> bytes:
        """Return these known columns, one after the other."""
        held = self._held
        return b"".join([held[sensor][0] for sensor in sensors])

    def readings(self) -> tuple[Ints, Floats]:
        """Return the ids (n,) and the rows (n, 2 + transmitters) of x, y and levels."""
        packed = b"".join([column[0] for column in self._held if column])
        return indices(self.known ^ self.conflicts), column_format(self._transmitters).rows(packed)
