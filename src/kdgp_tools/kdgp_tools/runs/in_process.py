"""The swarm on the seeded in-process network."""

import contextlib
import gc
from collections import Counter
from collections.abc import Callable, Iterator

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Location, SiteMap
from kdgp_core.protocol.network import LATENCY, Network
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.reading import Reading
from kdgp_core.settings import Identity
from kdgp_tools.runs.drive import Progress
from kdgp_tools.runs.job import Job

_PATIENCE_HEARTBEATS = 3000


@contextlib.contextmanager
def in_process_swarm(job: Job) -> Iterator["InProcessSwarm"]:
    """Keep the cycle collector off meanwhile, or it walks all R² columns of each step often."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield InProcessSwarm(job)
    finally:
        if was_on:
            gc.enable()


class InProcessSwarm:
    """One `Sensor` per id, each with its own readings and its own filter."""

    def __init__(self, job: Job) -> None:
        scenario = self._scenario = job.scenario
        self._faults = job.faults()
        link = self._carry if job.loss or job.cut else None
        network = self._network = Network(scenario.neighbours, scenario.world.seed, link)
        self._measurements: Counter[int] = Counter()
        for sensor, listed in enumerate(scenario.neighbours):
            identity, boot = Identity(sensor, listed), network.random.getrandbits(64)
            network.start(sensor, Sensor(scenario.model, scenario.protocol, identity, 0, boot=boot))
        network.run(2 * LATENCY)  # the sensors greet each other

    def play(self, step: int, readings: list[Reading]) -> None:
        gc.collect(generation=0)  # only what is new since the last step
        for reading in readings:
            self._measurements[reading.sensor] += 1
            self._network.measure(reading)

    def wait(self, condition: Callable[[], bool]) -> bool:
        protocol = self._scenario.protocol
        patience = _PATIENCE_HEARTBEATS * max(protocol.heartbeat_period, protocol.round_timeout)
        return self._network.run_until(condition, patience, every=protocol.round_timeout / 5)

    def progress(self, sensor: int) -> Progress:
        state = self._network.sensors[sensor]
        return Progress(
            state.history.step,
            state.finished_step,
            state.rounds.outcome[0],
            state.history.readings,
            state.history.digest,
            self._measurements[sensor],
            state.bytes_sent,
            state.messages_sent,
        )

    def maps(self, sensor: int) -> SiteMap:
        return self._network.sensors[sensor].estimate().maps(self._scenario.display.grid_cells)

    def locations(self) -> dict[str, Location]:
        return self._network.sensors[0].estimate().locations

    def predict_each(self, points: Floats) -> tuple[Floats, Floats]:
        return self._network.sensors[0].estimate().predict_each(points)

    def _carry(self, packet: Packet, sender: int, receiver: int) -> list[tuple[float, Packet]]:
        network, faults = self._network, self._faults[receiver]
        ours = network.sensors[receiver].history.step if receiver in network.sensors else 0
        if faults.cuts(sender, max(packet.step, ours)) or network.random.random() < faults.loss:
            return []
        return [(LATENCY, packet)]
