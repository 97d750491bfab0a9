"""One reading of the field."""

from typing import NamedTuple


class Reading(NamedTuple):
    """What `sensor` read at (x, y). Steps count from 1."""

    step: int
    sensor: int
    x: float
    y: float
    value: float
