"""Who is within earshot."""

import math

from kdgp_core.protocol.packet import Packet
from kdgp_core.settings import Protocol

_SILENT_HEARTBEATS = 4


class Neighbours:
    """When each neighbour was last heard, and where it is heading."""

    def __init__(self, listed: tuple[int, ...], protocol: Protocol) -> None:
        self.patience = _SILENT_HEARTBEATS * protocol.heartbeat_period
        self.goals: dict[int, tuple[float, ...]] = {}
        self._listed = listed
        self._range = protocol.radio_range * (1 + 1e-9)  # the limit itself is in range
        self._heard_at: dict[int, float] = {}

    def in_range(self, packet: Packet, position: tuple[float, float]) -> bool:
        """Tell whether the sender is near enough. An unknown position counts as near."""
        return not (self._range and math.dist(position, (packet.x, packet.y)) > self._range)

    def heard(self, packet: Packet, now: float) -> None:
        """Note a packet that has passed all checks."""
        self._heard_at[packet.sender] = now
        if packet.summary:
            goal = tuple(packet.summary.goal)
            usable = len(goal) == 2 and math.isfinite(sum(goal))
            self.goals[packet.sender] = goal if usable else ()

    def expire(self, now: float) -> list[int]:
        """Forget the neighbours that have fallen silent, and list them."""
        gone = [sensor for sensor, at in self._heard_at.items() if now - at > self.patience]
        for sensor in gone:
            del self._heard_at[sensor]
            self.goals.pop(sensor, None)
        return gone

    @property
    def live(self) -> list[int]:
        """The neighbours heard lately."""
        return sorted(self._heard_at)

    @property
    def silent(self) -> list[int]:
        """The listed neighbours not heard lately."""
        return [sensor for sensor in self._listed if sensor not in self._heard_at]
