"""One reading of the field."""

import math
from typing import NamedTuple

NOT_HEARD = -math.inf  # a working radio heard nothing, so the level is below its floor
NOT_LISTENED = math.nan  # nothing is known of this transmitter
NAMELESS = "transmitter"  # what results call a site's only one, if it has no name

# One level, or one for each of several transmitters in the model's order.
Levels = float | tuple[float, ...]


class Reading(NamedTuple):
    """What `sensor` read at (x, y). Steps count from 1."""

    step: int
    sensor: int
    x: float
    y: float
    value: Levels

    @property
    def levels(self) -> tuple[float, ...]:
        """The level of each transmitter, also where there is only one."""
        return self.value if isinstance(self.value, tuple) else (self.value,)
