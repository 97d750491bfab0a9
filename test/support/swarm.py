"""A small swarm on the in-process network, for protocol tests."""

import numpy as np
from support.reference import central_map

from kdgp_core import Model
from kdgp_core.protocol.network import Network
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.reading import Reading
from kdgp_core.settings import Identity, Protocol

MODEL = Model(length_scale=3, basis_size=24, offset_std=0.7, noise_std=0.5, time_scale=40)


def line(count):
    return [[j for j in (i - 1, i + 1) if 0 <= j < count] for i in range(count)]


def clique(count):
    return [[j for j in range(count) if j != i] for i in range(count)]


def cut_between(first, second):
    return lambda packet, *ends: [] if set(ends) == {first, second} else [(0.002, packet)]


def tapped(swarm, drop=lambda *_: False):
    """Return the packets sent from now on, by sender and sequence."""
    sent = {}

    def tap(packet, sender, receiver):
        sent[sender, packet.sequence] = packet
        return [] if drop(packet, sender, receiver) else [(0.002, packet)]

    swarm.link = tap
    return sent


def free_run(swarm, seconds):
    for _ in range(2 * seconds):
        for slot in sorted(swarm.sensors):
            swarm.measure(swarm.reading(slot)._replace(step=0))
        swarm.run(0.5)


def field(x, y):
    return 4 * np.sin(x / 3) * np.cos(y / 4)


class Swarm(Network):
    def __init__(self, neighbours, model=MODEL, key=None, link=None, seed=0, **protocol):
        super().__init__(neighbours, seed, link)
        self.neighbours, self.model, self.key = neighbours, model, key
        self.protocol = Protocol(**protocol)
        self.positions = np.random.default_rng(seed).uniform(1, 9, (len(neighbours), 2))
        self.taken = []
        self.step = 0
        for slot in range(len(neighbours)):
            self.boot(slot)
        self.run(0.5)

    def boot(self, slot, history=None, sensor_id=None, **changes):
        sensor_id = slot if sensor_id is None else sensor_id
        identity = Identity(sensor_id, [n for n in self.neighbours[slot] if n != sensor_id])
        settings = {"model": self.model, "protocol": self.protocol, "key": self.key, **changes}
        boot = self.random.getrandbits(64)
        self.start(
            slot, self.make(identity=identity, now=self.now, history=history, boot=boot, **settings)
        )

    def make(self, **arguments):
        return Sensor(**arguments)

    def reading(self, slot):
        x, y = self.positions[slot].tolist()
        return Reading(self.step, slot, x, y, float(field(x, y)) + self.random.gauss(0, 0.5))

    def steps(self, count, idle=(), seconds=1.0):
        for _ in range(count):
            self.step += 1
            for slot in sorted(set(self.sensors) - set(idle)):
                self.taken.append(self.reading(slot))
                self.measure(self.taken[-1])
            self.run(seconds)

    def agreed(self, slots=None):
        sensors = [self.sensors[slot] for slot in slots or self.sensors]
        states = {
            (h.step, h.readings, h.digest, h.compacted.mark) for h in (s.history for s in sensors)
        }
        return len(states) == 1 and not any(s.rounds.active for s in sensors)

    def error(self, readings=None, slots=None):
        """Settle, then return the furthest that any map is from the central filter's."""
        assert self.run_until(lambda: self.agreed(slots), 600, every=0.13)
        sensors = [self.sensors[slot] for slot in slots or self.sensors]
        maps = [sensor.estimate().map(9) for sensor in sensors]
        rows = self.taken if readings is None else readings
        expected = central_map(self.model, rows, maps[0].x, maps[0].y, sensors[0].history.step)
        return max(np.abs(np.subtract(estimate[2:], expected)).max() for estimate in maps)

    def refused(self, slot):
        return set(self.sensors[slot].refusals)
