"""H_r for one step, held sparsely. Sets of columns are integers with one bit per sensor."""

import struct
import zlib
from collections.abc import Iterable

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.protocol.layout import layout_of

COLUMN = struct.Struct("<3d")  # x, y and level, where there is one transmitter
DIGEST_MASK = 0xFFFFFFFF
_UNKNOWN = b"\xff"  # spells NaN, which no real column holds


def mask_to_bytes(mask: int) -> bytes:
    """Return a set of columns as it travels: little-endian, and never empty."""
    return mask.to_bytes((mask.bit_length() + 7) // 8 or 1, "little")


def mask_from_bytes(data: bytes) -> int:
    """Undo `mask_to_bytes`."""
    return int.from_bytes(data, "little")


def members(mask: int) -> list[int]:
    """List the sensors in a set, in order."""
    found = []
    while mask:
        lowest = mask & -mask
        found.append(lowest.bit_length() - 1)
        mask ^= lowest
    return found


class Columns:
    """Each column is unknown, then known, and void if a second version turns up.

    With one version per column, merging is the dual-extrema rule (`consensus.dual_extrema`).
    With two, that rule would blend them into a reading that nobody took, so both are dropped.
    Either way the result does not depend on order or repeats.
    """

    __slots__ = ("_data", "_seed", "digest", "known", "layout", "voided")

    def __init__(self, step: int, transmitters: int = 1) -> None:
        self.layout = layout_of(transmitters)
        self.known = 0  # includes the void ones
        self.voided = 0
        self.digest = 0  # a sum of checksums, so it too is free of order
        self._seed = step * MAX_SENSORS & DIGEST_MASK
        self._data = bytearray()

    @property
    def count(self) -> int:
        """How many readings it holds."""
        return (self.known ^ self.voided).bit_count()

    def column(self, sensor: int) -> bytearray:
        """Return a known column."""
        width = self.layout.width
        return self._data[sensor * width : (sensor + 1) * width]

    def news(self, ids: list[int], packed: bytes) -> list[tuple[int, bytes]]:
        """Pick from consecutive columns the ones that would change anything."""
        holds, width = self._data.startswith, self.layout.width
        return [
            (sensor, column)
            for sensor, (column,) in zip(ids, struct.iter_unpack(f"{width}s", packed), strict=True)
            if not holds(column, sensor * width)
        ]

    def merge(self, columns: Iterable[tuple[int, bytes]]) -> None:
        """Add columns, and void any that differs from the version held."""
        data, seed, width = self._data, self._seed, self.layout.width
        for sensor, column in columns:
            start, bit = sensor * width, 1 << sensor
            if not self.known & bit:
                if len(data) < start:
                    data += _UNKNOWN * (start - len(data))
                data[start : start + width] = column
                self.known |= bit
                self.digest += zlib.crc32(column, seed + sensor)
            elif not data.startswith(column, start):
                self.void(sensor)
        self.digest &= DIGEST_MASK

    def void(self, sensor: int) -> None:
        """Strike a column out for good."""
        if self.voided >> sensor & 1:
            return
        seed = self._seed + sensor
        if self.known >> sensor & 1:
            self.digest -= zlib.crc32(self.column(sensor), seed)
        self.digest = self.digest + zlib.crc32(b"void", seed) & DIGEST_MASK
        self.known |= 1 << sensor
        self.voided |= 1 << sensor

    def readings(self) -> tuple[Ints, Floats]:
        """Return the ids (n,) and the rows (n, 2 + transmitters) of x, y and levels."""
        usable = np.frombuffer(mask_to_bytes(self.known ^ self.voided), dtype=np.uint8)
        ids = np.flatnonzero(np.unpackbits(usable, bitorder="little"))
        return ids, self.layout.rows(bytes(self._data))[ids]
