"""Who is within earshot, and whom they hear."""

import functools
import math
import operator

from kdgp_core.protocol.wire.masks import mask_from_bytes, mask_of
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.settings import Identity, Protocol

SILENT_HEARTBEATS = 4


class Neighbours:
    """When each neighbour was last heard, whom it hears, and where it is heading."""

    def __init__(self, identity: Identity, protocol: Protocol) -> None:
        self.goals: dict[int, tuple[float, ...]] = {}
        self.mask = 0  # of the live ones
        self.heard_by_all = 0  # the others whose columns reach every neighbour without our help
        self.is_closed = False  # all hear each other, and nobody else
        self._itself = 1 << identity.sensor_id
        self._listed = identity.neighbours
        self._range = protocol.radio_range * (1 + 1e-9)  # the limit itself is in range
        self._heard_at: dict[int, float] = {}
        self._circles: dict[int, int] = {}  # each neighbour, with those that it hears

    def in_range(self, packet: Packet, position: tuple[float, float]) -> bool:
        """Tell whether the sender is near enough. An unknown position counts as near."""
        return not (self._range and math.dist(position, (packet.x, packet.y)) > self._range)

    def heard(self, packet: Packet, now: float) -> None:
        """Note a packet that has passed all checks."""
        sender, summary = packet.sender, packet.summary
        self._heard_at[sender] = now
        if summary:
            usable = len(summary.goal) == 2 and math.isfinite(sum(summary.goal))
            self.goals[sender] = tuple(summary.goal) if usable else ()
        if summary or sender not in self._circles:
            circle = 1 << sender | (mask_from_bytes(summary.hears) if summary else 0)
            if self._circles.get(sender) != circle:
                self._circles[sender] = circle
                self._survey()

    def expire(self, heard_before: float) -> list[int]:
        """Forget the neighbours that have fallen silent, and list them."""
        gone = [sensor for sensor, at in self._heard_at.items() if at < heard_before]
        for sensor in gone:
            del self._heard_at[sensor], self._circles[sensor]
            self.goals.pop(sensor, None)
        if gone:
            self._survey()
        return gone

    @property
    def live(self) -> list[int]:
        """The neighbours heard lately."""
        return sorted(self._heard_at)

    @property
    def silent(self) -> list[int]:
        """The listed neighbours not heard lately."""
        return [sensor for sensor in self._listed if sensor not in self._heard_at]

    def _survey(self) -> None:
        circles = set(self._circles.values())
        self.mask = mask_of(self._circles)
        self.heard_by_all = functools.reduce(operator.and_, circles or {0}) & ~self._itself
        self.is_closed = circles == {self.mask | self._itself}
