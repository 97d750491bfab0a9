"""One column as bytes: x, y, and a level for each transmitter."""

import functools
import math
import struct
from collections.abc import Sequence

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.reading import NOT_LISTENED


class Layout:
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


layout_of = functools.cache(Layout)
