"""Sensors that differ beyond the window: long partitions, drifted counters and power cuts."""

import dataclasses

import numpy as np
import pytest
from support.swarm import MODEL, Swarm, clique, cut_between, free_run, line

from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.protocol.storage import snapshot
from kdgp_core.protocol.storage.checkpoint import Checkpoint
from kdgp_core.protocol.wire.column import COLUMN, Batch
from kdgp_core.reading import Reading

STEADY = dataclasses.replace(MODEL, time_scale=0)


def steady_readings(swarm, steps):
    for step in steps:
        for sensor, row in enumerate([(2, 2, -5), (8, 3, -7)]):
            swarm.taken.append(Reading(step, sensor, *row))
            swarm.measure(swarm.taken[-1])
        swarm.run(0.2)


def test_steady_readings_survive_a_cut_of_32_aligned_steps():
    swarm = Swarm(line(2), dataclasses.replace(MODEL, time_scale=1e4))
    steady_readings(swarm, range(1, 32))
    swarm.link = cut_between(0, 1)
    steady_readings(swarm, range(32, 64))
    swarm.link = None
    steady_readings(swarm, range(64, 140))
    assert swarm.error() < 1e-9


def test_the_digests_of_steady_readings_do_not_repeat():
    def digest(first, level):
        steps = [Columns(step) for step in range(first, first + 32)]
        for step, held in enumerate(steps, first):
            held.take(Batch.of(step, [(0, COLUMN.pack(2, 2, level))]))
        return sum(held.digest for held in steps) % 2**32

    assert len({digest(first, level) for first in (32, 64) for level in range(-70, -50)}) == 40


def test_a_partition_of_many_windows_loses_nothing_in_a_steady_field():
    swarm = Swarm(line(5), STEADY, history=8)
    swarm.steps(3)
    swarm.link = cut_between(1, 2)
    swarm.steps(40)
    swarm.link = None
    swarm.steps(2)
    assert swarm.error() < 1e-9
    assert swarm.sensors[0].history.readings == 5 * 45


def own_columns(swarm):
    """Return the readings that sensors send from now on, by sensor and value, and what is lost."""
    sent, link = {}, swarm.link

    def tap(packet, sender, receiver):
        if sender in packet.ids:
            start = 3 * packet.ids.index(sender)
            x, y, value = packet.columns[start : start + 3]
            sent[sender, value] = Reading(packet.step, sender, x, y, value)
        return link(packet, sender, receiver)

    swarm.link = tap
    return sent


@pytest.mark.parametrize("pause", [5, 30])
@pytest.mark.parametrize("paused", [[0], [1, 2, 3]])
def test_nor_if_the_two_sides_counters_have_drifted(paused, pause):
    cut = {0, 1}
    swarm = Swarm(line(4), STEADY, history=8)
    swarm.link = lambda packet, *ends: [(0.002, packet)] * (set(ends) != cut)
    sent = own_columns(swarm)
    free_run(swarm, 15)
    off = {slot: swarm.sensors.pop(slot).history for slot in paused}
    free_run(swarm, pause)
    for slot, history in off.items():
        swarm.boot(slot, history)
    free_run(swarm, 20)
    ahead = max(sensor.history.step for sensor in swarm.sensors.values())
    cut = set()
    free_run(swarm, 6)
    assert swarm.error(list(sent.values())) < 1e-9
    assert swarm.sensors[0].history.readings == len(sent)
    assert swarm.sensors[0].history.step > ahead


def test_a_lone_source_with_absurd_steps_does_not_pull_a_numbered_swarm_along():
    swarm = Swarm(line(3), STEADY, link=cut_between(1, 2), history=8)
    for count in range(12):
        swarm.steps(1, idle=[2])
        swarm.measure(Reading(10**6 + count, 2, 5, 5, count))
    assert swarm.sensors[2].history.step > 10**6
    swarm.link = None
    assert swarm.error() < 1e-9


def test_sides_that_saw_a_reading_in_other_company_end_with_one_map():
    """Sensor 0's 20 is at odds with sensor 1's reading, which only one side has."""
    swarm = Swarm(clique(2), STEADY, history=4)
    first, second = (sensor.history for sensor in swarm.sensors.values())
    for history, company in (first, (1, 5, 5, -4)), (second, (7, 9, 1, 0)):
        history.advance(1)
        history.merge(1, [(0, COLUMN.pack(5, 5, 20)), (company[0], COLUMN.pack(*company[1:]))])
    assert first.outliers(1) == second.outliers(1) == []
    first.advance(9)
    second.advance(9)
    swarm.run(15)
    assert [sensor.history.readings for sensor in swarm.sensors.values()] == [3, 3]
    maps = [sensor.estimate().map(5).mean for sensor in swarm.sensors.values()]
    np.testing.assert_allclose(*maps, atol=1e-9)


@pytest.mark.parametrize("model", [MODEL, STEADY])
@pytest.mark.parametrize("deaf_seconds", [0, 16])
def test_after_a_power_cut_no_step_is_reported_twice(model, deaf_seconds):
    swarm, loss = Swarm(line(4), model), 0.3
    swarm.link = lambda packet, *_: [(0.002, packet)] * (swarm.random.random() > loss)
    sent, saved = own_columns(swarm), {}
    for slot in range(4):  # so checkpoints are 6 steps apart, and all readings since are lost
        free_run(swarm, 6)
        history = swarm.sensors[slot].history
        data = snapshot.dump(history, slot, reserved=history.step + 22)
        saved[slot] = snapshot.load(data, model, swarm.protocol, slot)
    free_run(swarm, 2)
    kept = {
        Reading(step, sensor, *row)
        for history in saved.values()
        for step, held in history.window.items()
        for sensor, row in zip(*(part.tolist() for part in held.readings()), strict=True)
    }
    before, loss = set(sent), 1.0
    for slot, history in saved.items():
        swarm.boot(slot, history)
    free_run(swarm, deaf_seconds)
    loss = 0.3
    free_run(swarm, 15)
    kept |= {reading for key, reading in sent.items() if key not in before}
    assert swarm.error(list(kept)) < 1e-9
    assert swarm.sensors[0].history.readings == len(kept) > 100


def test_one_sensor_that_crashes_skips_no_steps_and_a_clean_stop_reserves_none(tmp_path):
    swarm, checkpoint = Swarm(line(3)), Checkpoint(str(tmp_path / "state"), 1, period=30)
    free_run(swarm, 10)
    history = swarm.sensors[1].history
    checkpoint.save(history, stopping=True)
    assert checkpoint.load(MODEL, swarm.protocol).reserved == history.step
    checkpoint.save(history)
    assert checkpoint.reserved >= history.step + 30
    free_run(swarm, 5)
    swarm.boot(1, checkpoint.load(MODEL, swarm.protocol))
    free_run(swarm, 10)
    assert swarm.run_until(swarm.agreed, 1)
    history = swarm.sensors[1].history
    assert history.step <= 25
    assert history.readings >= 3 * history.step - 4
