"""A swarm that goes through every fault that the protocol claims to survive, mixed at random."""

import copy
import dataclasses
import math
import random
from array import array

from support.swarm import MODEL, Swarm

from kdgp_core.model import LEARNABLE
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.protocol.storage import snapshot
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED

WILD = 500.0
FLOOR = -1.0
RADIO_MEAN = -60.0
CHECKPOINT_STEPS = 5


class WatchedSensor(Sensor):
    """It has a clock of its own, and lists the readings that it has put into steps."""

    skew = 0.0

    def measure(self, x, y, value, now, step=0):
        super().measure(x, y, value, now + self.skew, step)

    def receive(self, packet, now, checked=None):
        super().receive(packet, now + self.skew, checked)

    def poll(self, now):
        return super().poll(now + self.skew)

    @property
    def deadline(self):
        return super().deadline - self.skew

    def _file(self, readings):
        self.filed.extend(readings)
        super()._file(readings)


def spoil(packet, rng):
    """Make a packet that a faulty peer might send."""
    good = array("d", [5, 5, 1])
    packet.ids, packet.columns, packet.summary = array("H", [40]), good, None
    kind = rng.randrange(6)
    if kind == 0:
        packet.columns = array("d", [rng.choice([math.nan, math.inf]), 5, 1])
    elif kind == 1:
        packet.columns = good[:2]
    elif kind == 2:
        packet.step += rng.choice([10**6, 3 * 10**9])
    elif kind == 3:
        packet.ids, packet.columns = array("H", range(40, 140)), good * 100
    elif kind == 4:
        packet.columns = array("d", [1e4, 5, 1])
    else:
        packet.fingerprint ^= rng.choice([1, 1 << 31])


class FaultySwarm(Swarm):
    """A ring with chords, so that it stays connected when one sensor dies for good."""

    def __init__(self, seed, large):
        rng = random.Random(seed)
        self.count = count = rng.randint(3, 8) if large else rng.choice([3, 3, 4])
        self.last_step = 36 if large else 12
        links = {(i, (i + 1) % count) for i in range(count)}
        links |= {tuple(rng.sample(range(count), 2)) for _ in range(rng.randint(0, 3))}
        self.twin_of = rng.randrange(count)
        self.intruder = rng.choice(["twin", "stranger", "", ""])
        links.add((count, (self.twin_of + 1) % count))  # the last slot is the intruder's
        neighbours = [
            sorted({a + b - i for a, b in links if i in (a, b)}) for i in range(count + 1)
        ]
        self.loss = rng.choice([0, 0.1, 0.3, 0.5, 0.7])
        self.delay = rng.choice([0.002, 0.05, 1.5])
        self.numbered, self.moving = rng.random() < 0.6, rng.random() < 0.3
        self.style = rng.choice(["noisy", "noisy", "whole", "steady"])
        self.silence = rng.random() < 0.3
        self.long_history = rng.random() < 0.4
        self.down, self.spared = set(), set(range(count))
        self.filed, self.checkpointed = [], []
        self.saved, self.keeps_checkpoints = {}, set()
        self.wild = self.stuck = None
        self.radio = rng.random() < 0.3  # levels in dBm from a source, with misses
        model = dataclasses.replace(
            MODEL,
            mean=RADIO_MEAN * self.radio,
            time_scale=rng.choice([0, 0, 10, 40]),
            offsets=rng.random() < 0.8,
            transmitters=rng.choice([(), (), (), ("a", "b")]),
            learn=LEARNABLE if rng.random() < (0.8 if self.radio else 0.2) else (),
        )
        super().__init__(
            neighbours,
            model,
            key=rng.choice([None, b"sixteen byte key"]),
            link=self.carry,
            seed=seed,
            history=1024 if self.long_history else rng.choice([8, 12, 30] if large else [4, 6]),
            encoding="basis" if rng.random() < 0.2 and not model.learn else "positions",
            max_rounds=rng.choice([2, 15] if large else [2, 3]),
            round_timeout=0.05 if large else 0.15,
        )

    def make(self, **arguments):
        sensor = WatchedSensor(**arguments)
        sensor.filed = self.filed if arguments["model"] is self.model else []
        return sensor

    def boot(self, slot, history=None):
        if slot < self.count:
            super().boot(slot, history)
        elif self.intruder == "twin":
            self.spared.discard(self.twin_of)
            super().boot(slot, sensor_id=self.twin_of)
        elif self.intruder:
            super().boot(slot, model=dataclasses.replace(self.model, step_period=2))

    def carry(self, packet, sender, receiver):
        rng = self.random
        if (sender, receiver) in self.down or rng.random() < self.loss:
            return []
        copies = [packet] * (1 + (rng.random() < 0.25))
        if rng.random() < 0.03:
            bad = copy.copy(packet)
            if rng.random() < 0.5:
                bad.columns, bad.tag = bad.columns[: len(bad.columns) // 2], bad.tag[:2]
                copies = [bad]
            else:
                spoil(bad, rng)
                bad.tag = self.sensors[sender].signer.tag(bad.content())
                copies.append(bad)
        return [(rng.uniform(0.001, self.delay), each) for each in copies]

    def plan(self):
        """Return, by step, the faults that begin or end then."""
        rng, events, last = self.random, {}, self.last_step

        def during(begin, end):
            start = rng.randint(2, last - 4)
            events.setdefault(start, []).append(begin)
            events.setdefault(min(start + rng.randint(1, last), last), []).append(end)

        def cut(links):
            during(lambda: self.down.update(links), lambda: self.down.difference_update(links))

        slots = range(self.count)
        for _ in range(rng.randint(0, 2)):
            side = set(rng.sample(slots, rng.randint(1, self.count - 1)))
            cut({(a, b) for a in slots for b in slots if (a in side) != (b in side)})
        for _ in range(rng.randint(0, 2)):
            cut({tuple(rng.sample(slots, 2))})
        if rng.random() < 0.2:
            events.setdefault(rng.randint(last // 2, last), []).append(self.cut_the_power)
        else:
            for order, slot in enumerate(rng.sample(slots, rng.randint(0, 2))):
                fate = rng.choice(["checkpoint", "wiped", "dead"][: 3 - order])
                during(*self.outage(slot, fate))
        for _ in range(rng.randint(0, 2)):
            events.setdefault(rng.randint(2, last), []).append(self.jump_a_clock)
        if rng.random() < 0.3:
            self.wild = rng.choice(slots)
        if rng.random() < 0.3:
            self.stuck = rng.choice(slots)
        return events

    def restored(self, slot):
        data = self.saved.get(slot, (0, None))[1]
        return data and snapshot.load(data, self.model, self.protocol, slot)

    def outage(self, slot, fate):
        def kill():
            del self.sensors[slot]
            self.spared.discard(slot)

        def restart():
            if fate != "dead":
                self.boot(slot, self.restored(slot) if fate == "checkpoint" else None)

        self.keeps_checkpoints.update([slot] * (fate == "checkpoint"))
        return kill, restart

    def cut_the_power(self):
        self.spared.clear()
        for slot in range(self.count):
            history = self.restored(slot)
            self.checkpointed.append(history and copy.deepcopy(history.window))
            self.boot(slot, history)

    def jump_a_clock(self):
        slot = self.random.choice(sorted(self.sensors))
        self.sensors[slot].skew += self.random.choice([-1e5, -3, 3, 1e5])
        self.poll(slot)

    def poll(self, slot):
        super().poll(slot)
        history = self.sensors[slot].history
        if slot in self.keeps_checkpoints and history.step > self.saved.get(slot, (0,))[0]:
            reserved = history.step + CHECKPOINT_STEPS - slot % 3
            self.saved[slot] = reserved, snapshot.dump(history, slot, reserved)

    def play(self):
        events = self.plan()
        if any(self.cut_the_power in due for due in events.values()):
            self.keeps_checkpoints.update(range(self.count))
        while self.step < self.last_step:
            self.step += 1
            for event in events.get(self.step, []):
                event()
            if self.moving:
                self.positions[::2] = [
                    [self.random.uniform(1, 9) for _ in "xy"] for _ in self.positions[::2]
                ]
            for slot in sorted(self.sensors):
                if self.style == "steady" or self.random.random() < 0.9:
                    self.read(slot)
            self.run(1.0)
        self.sensors.pop(self.count, None)
        self.keeps_checkpoints.clear()

    def read(self, slot):
        reading, sensor = self.reading(slot), self.sensors[slot]
        levels = [self.level(slot, reading.value)]
        if self.model.transmitters:
            heard = self.random.random() < 0.8
            levels.append(self.level(slot, -reading.value) if heard else NOT_LISTENED)
        reading = reading._replace(value=tuple(levels) if len(levels) > 1 else levels[0])
        self.measure(reading._replace(step=self.step * self.numbered))
        self.taken.append(reading._replace(sensor=sensor.id))

    def level(self, slot, value):
        if slot == self.stuck:
            return self.model.mean + 1.0
        if self.radio:
            if self.random.random() < 0.15:
                return NOT_HEARD
            value += 8 - 15 * math.log10(1 + math.dist(self.positions[slot], (3, 3)))
        steady = slot % 2 * 3 - 2 if self.radio else slot % 4 - 2  # so places are equally loud
        value = {"noisy": value, "whole": round(value), "steady": steady}[self.style]
        if slot == self.wild:
            return WILD + value
        return NOT_HEARD if self.silence and value < FLOOR else self.model.mean + value
