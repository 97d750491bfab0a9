"""H_r for one step, held sparsely."""

import struct
from collections.abc import Iterable, Sequence
from hashlib import blake2s
from itertools import compress
from typing import Any, NamedTuple

from kdgp_core.arrays import Floats, Ints
from kdgp_core.protocol.consensus import Column, union
from kdgp_core.protocol.layout import layout_of
from kdgp_core.protocol.masks import indices, mask_of, members

COLUMN = struct.Struct("<3d")  # x, y and level, where there is one transmitter
DIGEST_MASK = 0xFFFFFFFF

_place = struct.Struct("<IH").pack
_first_word = struct.Struct("<I").unpack_from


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

    __slots__ = ("_held", "_step", "_transmitters", "count", "digest", "known", "voided")

    def __init__(self, step: int, transmitters: int = 1) -> None:
        self.known = 0  # includes the void ones
        self.voided = 0
        self.count = 0  # of readings
        self.digest = 0  # the sum of the columns', so it too is free of order
        self._step = step
        self._transmitters = transmitters
        self._held: list[Any] = []  # a Column or None for each id; a void one has no bytes

    def merge(self, columns: Iterable[tuple[int, bytes]]) -> None:
        """Add pairs of sensor and bytes."""
        self.take(Batch.of(self._step, columns))

    def take(self, batch: Batch) -> None:
        """Add columns, and void any that differs from the version held."""
        held, (ids, columns, voided, mask) = self._held, batch
        if (short := mask.bit_length() - len(held)) > 0:
            held += [None] * short
        gained, disputed = union(held, ids, columns)
        if disputed or voided:
            for sensor in (*disputed, *voided):
                void = digested(self._step, sensor, b"")
                gained += void[1] - (held[sensor][1] if held[sensor] else 0)
                held[sensor] = void
                self.voided |= 1 << sensor
        self.known |= mask
        self.count = self.known.bit_count() - self.voided.bit_count()
        self.digest = self.digest + gained & DIGEST_MASK

    def items(self) -> Iterable[tuple[int, Column]]:
        """Return each known column with its sensor."""
        return compress(enumerate(self._held), self._held)

    def everything(self) -> Batch:
        """Return all that is held, for merging elsewhere."""
        ids = members(self.known ^ self.voided)
        return Batch(ids, [self._held[id_] for id_ in ids], members(self.voided), self.known)

    def packed(self, sensors: Iterable[int]) -> bytes:
        """Return these known columns, one after the other."""
        held = self._held
        return b"".join([held[sensor][0] for sensor in sensors])

    def readings(self) -> tuple[Ints, Floats]:
        """Return the ids (n,) and the rows (n, 2 + transmitters) of x, y and levels."""
        packed = b"".join([column[0] for column in self._held if column])
        return indices(self.known ^ self.voided), layout_of(self._transmitters).rows(packed)
