"""The columns and the state that a sensor owes its neighbours."""

import math

from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.healing.repair import Repair
from kdgp_core.protocol.healing.transfer import Upload
from kdgp_core.protocol.storage import snapshot
from kdgp_core.protocol.wire.codec import Codec
from kdgp_core.protocol.wire.packet import Packet, StateRequest

_BURST = 8  # packets at a time


class Outbox:
    """What the rounds do not take leaves in bursts, so that a slow radio is not flooded."""

    def __init__(self, codec: Codec, sensor: int, round_timeout: float, timeout: float) -> None:
        self.owed: dict[int, int] = {}  # columns, by step
        self.burst_at = math.inf
        self._codec = codec
        self._sensor = sensor
        self._beat = round_timeout / 2
        self._upload = Upload(timeout)
        self._frozen_step = 0

    def plan_burst(self, now: float) -> None:
        """Send on the next beat that is late enough that what arrives together leaves together."""
        if self.burst_at == math.inf:
            self.burst_at = math.ceil(now / self._beat + 0.4) * self._beat

    def serve(self, request: StateRequest, history: History, now: float) -> None:
        """Queue the chunks of our state that a neighbour asks for."""

        def freeze() -> bytes:
            self._frozen_step = history.step
            return snapshot.dump(history, self._sensor)

        self._upload.request(request, now, freeze, outdated=history.is_far(self._frozen_step))
        self.plan_burst(now)

    def round(self, history: History, known: int) -> list[Packet]:
        """Return the packets of a round: what is owed of the columns `known`."""
        step = history.step
        owed = self.owed.pop(step, 0)
        if later := owed & ~known:
            self.owed[step] = later
        return self._codec.pack(step, history.columns(step), owed & known, known)

    def burst(self, history: History, finished: int, repair: Repair, now: float) -> list[Packet]:
        """Return the next packets of finished steps' columns, and of state."""
        self.burst_at = math.inf
        packets: list[Packet] = []
        steps = sorted((step for step in self.owed if step <= finished), reverse=True)
        while steps and len(packets) < _BURST:
            step = steps.pop()
            held = history.columns(step)
            if wanted := self.owed.pop(step) & repair.lacked(step, held):
                packets += self._codec.pack(step, held, wanted, held.known)
        for chunk in self._upload.take(max(_BURST - len(packets), 1)):
            packets.append(Packet.empty(history.step))
            packets[-1].chunk = chunk
        if steps or self._upload.queue:
            self.plan_burst(now)
        return packets
