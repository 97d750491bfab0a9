"""H_r for one step, held sparsely."""

import struct
from collections.abc import ItemsView, Iterable, Sequence
from hashlib import blake2s
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.protocol.consensus import union
from kdgp_core.protocol.layout import layout_of
from kdgp_core.protocol.masks import mask_of, members

COLUMN = struct.Struct("<3d")  # x, y and level, where there is one transmitter
DIGEST_MASK = 0xFFFFFFFF

Column = tuple[bytes, int]  # with its digest; a void one has no bytes

_place = struct.Struct("<IH").pack
_first_word = struct.Struct("<I").unpack_from
_DATA, _DIGEST = itemgetter(0), itemgetter(1)


def digested(step: int, sensor: int, data: bytes) -> Column:
    """Add a digest. A CRC would not do: over steady readings, its sums take only a few values."""
    return data, _first_word(blake2s(_place(step, sensor) + data).digest())[0]


class Batch(NamedTuple):
    """Columns of one step that arrive together."""

    ids: list[int]
    columns: list[Column]
    voided: Sequence[int]
    mask: int  # of `ids` and `voided`

    @classmethod
    def of(
        cls, step: int, columns: Iterable[tuple[int, bytes]], voided: Sequence[int] = ()
    ) -> "Batch":
        """Gather pairs of sensor and bytes."""
        pairs = list(columns)
        ids = [sensor for sensor, _ in pairs]
        digests = [digested(step, sensor, data) for sensor, data in pairs]
        return cls(ids, digests, voided, mask_of([*ids, *voided]))


class Columns:
    """Each column is unknown, then known, and void if a second version turns up.

    So the result of merging does not depend on order or repeats.
    """

    __slots__ = ("_held", "_step", "_transmitters", "digest", "known", "voided")

    def __init__(self, step: int, transmitters: int = 1) -> None:
        self.known = 0  # includes the void ones
        self.voided = 0
        self.digest = 0  # the sum of the columns', so it too is free of order
        self._step = step
        self._transmitters = transmitters
        self._held: dict[int, Column] = {}

    @property
    def count(self) -> int:
        """How many readings it holds."""
        return len(self._held) - self.voided.bit_count()

    def merge(self, columns: Iterable[tuple[int, bytes]]) -> None:
        """Add pairs of sensor and bytes."""
        self.take(Batch.of(self._step, columns))

    def take(self, batch: Batch) -> None:
        """Add columns, and void any that differs from the version held."""
        held, before = self._held, len(self._held)
        disputed = union(held, batch.ids, batch.columns)
        digest = self.digest + sum(
            map(_DIGEST, islice(reversed(held.values()), len(held) - before))
        )
        for sensor in (*disputed, *batch.voided):
            void = digested(self._step, sensor, b"")
            digest += void[1] - held.get(sensor, (b"", 0))[1]
            held[sensor] = void
            self.voided |= 1 << sensor
        self.known |= batch.mask
        self.digest = digest & DIGEST_MASK

    def items(self) -> ItemsView[int, Column]:
        """Return each known column with its sensor, in no order."""
        return self._held.items()

    def everything(self) -> Batch:
        """Return all that is held, for merging elsewhere."""
        ids = members(self.known ^ self.voided)
        return Batch(ids, [self._held[id_] for id_ in ids], members(self.voided), self.known)

    def packed(self, sensors: Iterable[int]) -> bytes:
        """Return these known columns, one after the other."""
        return b"".join(map(_DATA, map(self._held.__getitem__, sensors)))

    def readings(self) -> tuple[Ints, Floats]:
        """Return the ids (n,) and the rows (n, 2 + transmitters) of x, y and levels."""
        ids = members(self.known ^ self.voided)
        return np.array(ids, dtype=int), layout_of(self._transmitters).rows(self.packed(ids))
