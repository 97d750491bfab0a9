"""Seeded fault schedules: every fault that the protocol claims to survive, mixed at random."""

import copy
import dataclasses
import math
import random
from array import array
from unittest import mock

from support.swarm import MODEL, Swarm

from kdgp_core.protocol import snapshot
from kdgp_core.protocol.history import History
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.reading import Reading

STEPS = 36
WILD = 500.0


class SensorWithOwnClock(Sensor):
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


def rows_of(window):
    return [
        Reading(step, sensor, *row)
        for step, held in window.items()
        for sensor, row in zip(*(part.tolist() for part in held.readings()), strict=True)
    ]


class FoldLog(dict):
    """Which readings went into each folded state, since the states themselves do not say."""

    def watching(self):
        advance = History.advance

        def logged(history, step):
            before, window = self.get(history.folded_digest, []), dict(history.window)
            advance(history, step)
            gone = {old: held for old, held in window.items() if old not in history.window}
            if gone:
                self[history.folded_digest] = before + rows_of(gone)

        return mock.patch.object(History, "advance", logged)

    def readings(self, history):
        return self.get(history.folded_digest, []) + rows_of(history.window)


def spoil(packet, rng):
    """Make a packet that a faulty peer might send."""
    good = array("d", [5, 5, 1])
    packet.ids, packet.columns, packet.summary = array("H", [40]), good, None
    kind = rng.randrange(6)
    if kind == 0:
        packet.columns = array("d", [5, 5, rng.choice([math.nan, math.inf])])
    elif kind == 1:
        packet.columns = good[:2]
    elif kind == 2:
        packet.step += rng.choice([10**6, 3 * 10**9])
    elif kind == 3:
        packet.ids, packet.columns = array("H", range(40, 140)), good * 100
    elif kind == 4:
        packet.columns = array("d", [1e4, 5, 1])
    else:
        packet.fingerprint ^= 1


class Schedule(Swarm):
    """A ring with chords, so that it stays connected when one sensor dies for good."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.count = count = rng.randint(3, 8)
        links = {(i, (i + 1) % count) for i in range(count)}
        links |= {tuple(rng.sample(range(count), 2)) for _ in range(rng.randint(0, 3))}
        self.twin_of = rng.randrange(count)
        self.has_twin = rng.random() < 0.25
        links.add((count, (self.twin_of + 1) % count))  # the last slot is for an intruder
        neighbours = [
            sorted({a + b - i for a, b in links if i in (a, b)}) for i in range(count + 1)
        ]
        self.loss = rng.choice([0, 0.1, 0.3, 0.5, 0.7])
        self.delay = rng.choice([0.002, 0.05, 1.5])
        self.numbered, self.moving = rng.random() < 0.6, rng.random() < 0.4
        self.long_history = rng.random() < 0.6
        self.down, self.spared = set(), set(range(count))
        self.wild = self.stuck = None
        model = dataclasses.replace(
            MODEL, time_scale=rng.choice([0, 10, 40]), offsets=rng.random() < 0.8
        )
        super().__init__(
            neighbours,
            model,
            key=rng.choice([None, b"sixteen byte key"]),
            link=self.carry,
            seed=seed,
            history=1024 if self.long_history else rng.choice([8, 12, 30]),
            encoding=rng.choice(["positions", "positions", "basis"]),
            max_rounds=rng.choice([2, 15]),
        )

    def make(self, **arguments):
        return SensorWithOwnClock(**arguments)

    def boot(self, slot, history=None):
        if slot < self.count:
            super().boot(slot, history)
        elif self.has_twin:
            self.spared.discard(self.twin_of)
            super().boot(slot, sensor_id=self.twin_of)
        else:
            super().boot(slot, model=dataclasses.replace(self.model, mean=1))

    def carry(self, packet, sender, receiver):
        rng = self.random
        if (sender, receiver) in self.down or rng.random() < self.loss:
            return []
        copies = [packet] * rng.choice([1, 1, 1, 2])
        if rng.random() < 0.03:
            bad = copy.copy(packet)
            if rng.random() < 0.5:
                bad.columns, bad.tag = bad.columns[: len(bad.columns) // 2], bad.tag[:2]
                copies = [bad]
            else:
                spoil(bad, rng)
                bad.tag = self.sensors[sender].seal.tag(bad.content())
                copies.append(bad)
        return [(rng.uniform(0.001, self.delay), each) for each in copies]

    def plan(self):
        """Return, by step, the faults that begin or end then."""
        rng, events = self.random, {}

        def during(begin, end):
            start = rng.randint(2, STEPS - 4)
            events.setdefault(start, []).append(begin)
            events.setdefault(min(start + rng.randint(1, 20), STEPS), []).append(end)

        def cut(links):
            during(lambda: self.down.update(links), lambda: self.down.difference_update(links))

        slots = range(self.count)
        for _ in range(rng.randint(0, 2)):
            side = set(rng.sample(slots, rng.randint(1, self.count - 1)))
            cut({(a, b) for a in slots for b in slots if (a in side) != (b in side)})
        for _ in range(rng.randint(0, 2)):
            cut({tuple(rng.sample(slots, 2))})
        for order, slot in enumerate(rng.sample(slots, rng.randint(0, 2))):
            fate = rng.choice(["checkpoint", "wiped", "dead"][: 3 - order])
            during(*self.outage(slot, fate))
        for _ in range(rng.randint(0, 2)):
            events.setdefault(rng.randint(2, STEPS), []).append(self.jump_a_clock)
        if rng.random() < 0.3:
            self.wild = rng.choice(slots)
        if rng.random() < 0.3:
            self.stuck = rng.choice(slots)
            self.spared.discard(self.stuck)
        return events

    def outage(self, slot, fate):
        def kill():
            del self.sensors[slot]
            self.spared.discard(slot)
            self.at_death[slot] = self.saved.get(slot) if fate == "checkpoint" else None

        def restart():
            if fate != "dead":
                data = self.at_death[slot]
                self.boot(slot, data and snapshot.load(data, self.model, self.protocol, slot))

        return kill, restart

    def jump_a_clock(self):
        slot = self.random.choice(sorted(self.sensors))
        self.sensors[slot].skew += self.random.choice([-1e5, -3, 3, 1e5])
        self.poll(slot)

    def play(self):
        self.saved, self.at_death = {}, {}
        events = self.plan()
        for self.step in range(1, STEPS + 1):
            for event in events.get(self.step, []):
                event()
            if self.moving:
                self.positions[::2] = [
                    [self.random.uniform(1, 9) for _ in "xy"] for _ in self.positions[::2]
                ]
            for slot in sorted(self.sensors):
                if self.step % 5 == 0:
                    self.saved[slot] = snapshot.dump(self.sensors[slot].history, slot)
                if self.random.random() < 0.9:
                    self.read(slot)
            self.run(1.0)
        self.sensors.pop(self.count)

    def read(self, slot):
        reading = self.reading(slot)
        if slot in (self.wild, self.stuck):
            reading = reading._replace(value=1.0 if slot == self.stuck else WILD + reading.value)
        self.measure(reading._replace(step=self.step * self.numbered))
        if slot < self.count or self.has_twin:
            self.taken.append(reading._replace(sensor=self.sensors[slot].id))


def run_schedule(seed):
    """Play one schedule and check its end. Return the largest error against the central filter."""
    log = FoldLog()
    with log.watching():
        swarm = Schedule(seed)
        swarm.play()
        swarm.run(5)  # loss goes on, but the last delayed packets land
        assert swarm.run_until(swarm.agreed, 600, every=0.13), "the sensors never agreed"
    history = next(iter(swarm.sensors.values())).history
    survivors = log.readings(history)
    assert len({reading[:2] for reading in survivors}) == len(survivors) == history.readings
    # Without numbers the swarm picks each reading's step, so compare all but that.
    part = slice(0 if swarm.numbered else 1, None)
    taken = {reading[part] for reading in swarm.taken}
    assert {reading[part] for reading in survivors} <= taken, "a reading that nobody took"
    genuine = [reading[1:] for reading in survivors if reading.sensor != swarm.stuck]
    assert len(set(genuine)) == len(genuine), "a reading counted twice"
    assert len(survivors) >= 0.2 * len(swarm.taken), "most readings were lost"
    if swarm.numbered and swarm.long_history:
        owed = {reading for reading in swarm.taken if reading.sensor in swarm.spared}
        assert owed <= set(survivors), "a reading was lost inside the window"
    return swarm.error([reading for reading in survivors if reading.value < WILD / 2])
