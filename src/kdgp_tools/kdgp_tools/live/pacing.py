"""Steps a simulated swarm in real time, but never faster than it can agree."""

import time
from typing import Any

from kdgp_tools.live.listener import Listener
from kdgp_tools.processes.scenario import Scenario
from kdgp_tools.runs.drive import agreement_period


class Pacer:
    """Asks a `field_sim` with no period of its own for each step.

    On a slow computer, a fixed period would cut every consensus short, and the maps would part.
    """

    def __init__(self, listener: Listener, scenario: Scenario, period: float) -> None:
        from std_msgs.msg import UInt32

        from kdgp_ros.topics import LATCHED_QOS

        topic = f"{listener.namespace}/field_sim/advance"
        self._advance = listener.node.create_publisher(UInt32, topic, LATCHED_QOS)
        self._request = UInt32()
        self._period, self._due = period, 0.0
        self._source = scenario.source
        self._agree_every = agreement_period(scenario.protocol.history)
        self._done: dict[int, int] = {}  # the digest of each sensor that has finished the step
        listener.node.create_timer(min(period, 0.5) / 10, self._tick)

    def take_status(self, sensor: int, status: Any) -> None:
        """Note how far a sensor is. Before the first step, it must hear all its neighbours."""
        step = self._request.data
        if status.finished_step == step and (step or not status.silent):
            self._done[sensor] = status.digest

    def _tick(self) -> None:
        now = time.monotonic()
        if now < self._due or len(self._done) < self._source.sensors:
            return
        if self._request.data % self._agree_every or len(set(self._done.values())) == 1:
            step = self._request.data + 1
            while step < (self._source.steps or 0) and not self._source.readings(step):
                step += 1  # nobody would finish a step for which a survey has no reading
            self._done.clear()
            self._request.data = step
            self._due = now + self._period
            self._advance.publish(self._request)
