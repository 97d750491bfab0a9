"""Plays a seeded schedule of faults, and checks what the swarm ends with."""

from collections import Counter
from unittest import mock

import numpy as np
from support.faults import WILD, FaultySwarm
from support.reference import lone_estimate

from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.wire.column import column_format
from kdgp_core.reading import Reading

POINTS = np.mgrid[1:10:4, 1:10:4].reshape(2, -1).T


def readings_in(window):
    return [
        Reading(step, sensor, x, y, tuple(levels) if len(levels) > 1 else levels[0])
        for step, held in window.items()
        for sensor, (x, y, *levels) in zip(*(a.tolist() for a in held.readings()), strict=True)
    ]


def counted(readings, with_steps=True):
    """Count readings as they are stored, since NaN equals nothing and float32 rounds."""
    return Counter(
        (r.step * with_steps, r.sensor, column_format(len(r.levels)).pack(r.x, r.y, r.levels))
        for r in readings
    )


class FoldLog(dict):
    """Which readings went into each sensor's compacted entry, since the entries do not say."""

    def watching(self):
        advance = History.advance

        def logged(history, step):
            before, window = history.compacted.entries, dict(history.window)
            advance(history, step)
            gone = {old: held for old, held in window.items() if old not in history.window}
            for key in history.compacted.entries.items() - self.keys():
                sensor = key[0]
                new = [reading for reading in readings_in(gone) if reading.sensor == sensor]
                self[key] = self.get((sensor, before.get(sensor)), []) + new

        return mock.patch.object(History, "advance", logged)

    def readings(self, history):
        folded = [reading for key in history.compacted.entries.items() for reading in self[key]]
        return folded + readings_in(history.window)


def check_survivors(swarm, survivors):
    history, held = next(iter(swarm.sensors.values())).history, counted(survivors)
    assert len({reading[:2] for reading in survivors}) == len(survivors) == history.readings
    assert held <= counted(swarm.filed), "a reading in a step that it was not given to"
    # Without numbers the swarm picks each reading's step, so compare all but that.
    taken = counted(swarm.taken, swarm.numbered)
    assert counted(survivors, swarm.numbered) <= taken, "a reading untaken, or counted twice"
    moving = swarm.moving or swarm.intruder == "twin"  # one id at two places
    merges = not swarm.model.uses_filter or not (swarm.model.time_scale or moving)
    if swarm.long_history or merges:
        owed = [reading for reading in swarm.filed if reading.sensor in swarm.spared]
        assert counted(owed) <= held, "a reading of a sensor that never stopped was lost"
    if swarm.numbered and not (swarm.moving or swarm.model.time_scale):  # else some are stuck
        given = [reading for reading in swarm.taken if reading.sensor in swarm.spared]
        assert counted(given) <= counted(swarm.filed), "a good reading was refused"
    if swarm.long_history and swarm.intruder != "twin":
        for window in swarm.checkpointed:
            assert counted(readings_in(window or {})) <= held, "a checkpoint's reading was lost"


def is_papers(estimate):
    """Tell whether it is one running filter, with no silence added and no restart."""
    return estimate.model.is_papers and estimate._cells is None


def run_schedule(seed, large):
    """Play one schedule and check its end. Return the largest error against the reference."""
    log = FoldLog()
    with log.watching():
        swarm = FaultySwarm(seed, large)
        swarm.play()
        swarm.run(2 * swarm.delay + 1)  # loss goes on, but the last delayed packets land
        assert swarm.run_until(swarm.agreed, 600, every=0.13), "the sensors never agreed"
    sensors = list(swarm.sensors.values())
    survivors, estimates = log.readings(sensors[0].history), [s.estimate() for s in sensors]
    check_survivors(swarm, survivors)
    if not survivors:
        return 0.0
    reference = lone_estimate(swarm.model, swarm.protocol, survivors, sensors[0].history.step)
    if is_papers(reference) and (sane := [r for r in survivors if r.value < WILD / 2]):
        return swarm.error(sane)
    expected = np.array(reference.predict_each(POINTS))
    scale = max(1.0, np.abs(expected).max() / 10)
    distinct = {id(estimate): estimate for estimate in estimates}.values()
    return max(np.abs(one.predict_each(POINTS) - expected).max() for one in distinct) / scale
