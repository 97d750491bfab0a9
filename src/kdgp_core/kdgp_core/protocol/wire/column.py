"""A column of H_r as bytes: x, y, and a level for each transmitter."""

import functools
import math
import struct
from collections.abc import Iterable, Sequence
from hashlib import blake2s
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.protocol.wire.masks import mask_of
from kdgp_core.reading import NOT_LISTENED

Column = tuple[bytes, int]  # with its digest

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
    conflicts: Sequence[int]
    mask: int  # of `ids` and `conflicts`

    @classmethod
    def of(
        cls, step: int, columns: Iterable[tuple[int, bytes]], conflicts: Sequence[int] = ()
    ) -> "Batch":
        """Gather pairs of sensor and bytes."""
        pairs = list(columns)
        ids = [sensor for sensor, _ in pairs]
        digests = [digested(step, sensor, data) for sensor, data in pairs]
        return cls(ids, digests, conflicts, mask_of([*ids, *conflicts]))


class ColumnFormat:
    """A single level is a float64. Several are float32, padded to a whole number of float64."""

    def __init__(self, transmitters: int) -> None:
        single = transmitters == 1
        self.transmitters = transmitters
        self.largest_level = 1e100 if single else 1e38  # it can be stored, and squared
        levels = "d" if single else f"{transmitters}f{transmitters % 2 * 4}x"
        self._struct = struct.Struct(f"<2d{levels}")
        self.width = self._struct.size
        self.unpack = self._struct.unpack

    def pack(self, x: float, y: float, levels: Sequence[float]) -> bytes:
        """Return a column. Every NaN is spelt alike, so that equal readings are equal bytes."""
        return self._struct.pack(x, y, *[NOT_LISTENED if math.isnan(v) else v for v in levels])

    def rows(self, columns: bytes) -> Floats:
        """Return consecutive columns as rows (n, 2 + transmitters)."""
        doubles = np.frombuffer(columns, "<f8").reshape(-1, self.width // 8)
        if self.transmitters == 1:
            return doubles
        return np.hstack([doubles[:, :2], doubles.view("<f4")[:, 4 : 4 + self.transmitters]])


column_format = functools.cache(ColumnFormat)
