"""Sets of sensors, or of their columns, as integers with one bit per id."""

from collections.abc import Iterable

import numpy as np

from kdgp_core.arrays import Ints

_FEW = 8  # up to here, a loop is quicker than NumPy


def mask_of(sensors: Iterable[int]) -> int:
    """Return the set of these sensors."""
    mask = 0
    for sensor in sensors:
        mask |= 1 << sensor
    return mask


def indices(mask: int) -> Ints:
    """Return the sensors in a set as an array, in order."""
    bits = np.unpackbits(np.frombuffer(mask_to_bytes(mask), np.uint8), bitorder="little")
    return bits.view(bool).nonzero()[0]


def members(mask: int) -> list[int]:
    """List the sensors in a set, in order."""
    if mask.bit_count() > _FEW:
        return list(indices(mask).tolist())
    found = []
    while mask:
        lowest = mask & -mask
        found.append(lowest.bit_length() - 1)
        mask ^= lowest
    return found


def mask_to_bytes(mask: int) -> bytes:
    """Return a set as it travels: little-endian, and never empty."""
    return mask.to_bytes((mask.bit_length() + 7) // 8 or 1, "little")


def mask_from_bytes(data: bytes) -> int:
    """Undo `mask_to_bytes`."""
    return int.from_bytes(data, "little")
