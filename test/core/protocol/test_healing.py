import dataclasses
import gc
import sys
import tracemalloc

import numpy as np
import pytest
from support.swarm import MODEL, Swarm, cut_between, free_run, line, tapped

from kdgp_core import KalmanGP
from kdgp_core.protocol.wire.packet import DATAGRAM_BYTES


def test_partition_within_the_window_loses_nothing_and_maps_keep_coming():
    swarm = Swarm(line(5))
    swarm.steps(3)
    swarm.link = cut_between(1, 2)
    swarm.steps(50)
    assert swarm.sensors[0].finished_step == 53
    assert swarm.sensors[1].neighbours.silent == [2]
    swarm.link = None
    assert swarm.error() < 1e-10


def test_only_the_missing_columns_are_resent():
    swarm = Swarm(line(3))
    swarm.steps(5)
    swarm.link = cut_between(1, 2)
    swarm.steps(1)
    swarm.link = None
    sent = tapped(swarm)
    assert swarm.error() < 1e-10
    resent = {(p.sender, p.step, column) for p in sent.values() for column in p.ids}
    assert resent == {(1, 6, 0), (1, 6, 1), (2, 6, 2), (1, 6, 2)}


def test_past_the_window_the_smaller_side_loses_only_its_folded_readings():
    swarm = Swarm(line(5), history=10)
    swarm.steps(3)
    swarm.link = cut_between(1, 2)
    swarm.steps(25)
    swarm.link = None
    kept = [r for r in swarm.taken if r.sensor >= 2 or not 3 < r.step <= 18]
    assert swarm.error(kept) < 1e-9


@pytest.mark.parametrize("moving", [False, True])
def test_a_wiped_sensor_gets_its_state_in_single_datagrams(moving):
    swarm = Swarm(line(4), dataclasses.replace(MODEL, basis_size=80), b"k" * 16, history=8)
    for _ in range(20):
        swarm.positions += 0.02 * moving
        swarm.steps(1)
    sent = tapped(swarm)
    swarm.boot(3)
    swarm.steps(3)
    assert swarm.error() < 1e-9  # with the readings that it took while it waited
    assert any(packet.chunk for packet in sent.values())
    assert max(packet.size() for packet in sent.values()) <= DATAGRAM_BYTES


@pytest.mark.slow
def test_every_message_of_a_large_lossy_swarm_fits_a_datagram():
    hub_and_spokes = [list(range(1, 70))] + [[0]] * 69
    swarm = Swarm(hub_and_spokes, key=b"k" * 16)
    sizes = []

    def lossy(packet, *_):
        sizes.append(packet.size())
        return [(0.002, packet)] * (swarm.random.random() < 0.6)

    swarm.link = lossy
    swarm.steps(3)
    assert swarm.error() < 1e-9
    assert DATAGRAM_BYTES - 50 < max(sizes) <= DATAGRAM_BYTES


def test_neighbours_change_as_sensors_move():
    swarm = Swarm([[1, 2], [0, 2], [0, 1]], radio_range=3)
    swarm.positions[:] = [[1, 1], [2, 1], [9, 9]]
    swarm.steps(6)
    assert swarm.sensors[1].neighbours.live == [0]
    assert swarm.sensors[2].history.readings == 6
    swarm.positions[2] = 4.5, 1
    swarm.steps(2)
    assert swarm.sensors[2].neighbours.live == [1]
    assert swarm.error() < 1e-10


def test_unnumbered_readings_keep_one_step_per_period_across_a_reboot():
    swarm = Swarm(line(3), history=16)
    free_run(swarm, 40)
    swarm.boot(1)
    free_run(swarm, 20)
    assert swarm.run_until(swarm.agreed, 1)
    history = swarm.sensors[1].history
    assert 57 <= history.step <= 60
    assert history.readings >= 3 * history.step - 3
    assert not any(reason == "duplicate_id" for reason, _ in swarm.refused(0))


@pytest.mark.slow
def test_a_long_partition_heals_though_every_message_arrives_a_step_late():
    swarm = Swarm(line(3), dataclasses.replace(MODEL, time_scale=0), history=8)
    swarm.link = cut_between(0, 1)
    swarm.steps(20)
    swarm.link = lambda packet, *_: [(1.1, packet)]
    swarm.steps(40)
    assert len({sensor.history.compacted.mark for sensor in swarm.sensors.values()}) == 1


def with_a_large_state(neighbours, **protocol):
    """Return a swarm in which only sensor 0 is on, far ahead, with a state of 300 chunks."""
    swarm = Swarm(neighbours, dataclasses.replace(MODEL, basis_size=300), **protocol)
    for slot in range(1, len(neighbours)):
        del swarm.sensors[slot]
    swarm.steps(1)
    swarm.positions[0] += 0.5
    swarm.steps(2 * swarm.protocol.history)
    return swarm


@pytest.mark.parametrize("seed", range(3))
def test_a_large_state_crosses_a_link_that_loses_most_messages(seed):
    swarm = with_a_large_state(line(2), seed=seed)
    swarm.link = lambda packet, *_: [(0.002, packet)] * (swarm.random.random() > 0.7)
    swarm.boot(1)
    assert swarm.run_until(swarm.agreed, 20, every=0.13)
    assert sum(refusal.times for refusal in swarm.sensors[1].refusals.values()) < 3


@pytest.mark.slow
def test_two_newcomers_do_not_keep_an_outdated_state_in_use():
    swarm = with_a_large_state([[1, 2], [0], [0]], history=8)
    swarm.link = lambda p, *_: [(0.002, p)] * (not p.chunk or swarm.random.random() < 0.04)
    swarm.boot(1)
    swarm.steps(12, idle=[1])
    swarm.link = None
    swarm.steps(2, idle=[1])
    swarm.boot(2)
    swarm.steps(30, idle=[1, 2])
    assert swarm.agreed()


def test_swarms_that_started_far_apart_realign_on_the_one_with_more_readings():
    swarm = Swarm(line(5), history=8, link=cut_between(0, 1))
    late = {slot: swarm.sensors.pop(slot) for slot in range(1, 5)}
    free_run(swarm, 40)
    for slot in late:
        swarm.boot(slot)
    free_run(swarm, 25)
    swarm.link = None
    free_run(swarm, 5)
    assert swarm.run_until(swarm.agreed, 1)
    assert swarm.sensors[0].history.step <= 30


def test_a_source_that_jumps_ahead_is_followed_once_it_is_consistent():
    swarm = Swarm(line(2), dataclasses.replace(MODEL, time_scale=0), history=8)
    swarm.steps(3)
    swarm.step += 100
    swarm.steps(4)
    assert swarm.error() < 1e-10


@pytest.mark.slow
def test_memory_is_flat_once_the_window_is_full():
    swarm = Swarm(line(2), history=8)

    def held_after(steps):
        swarm.steps(steps, seconds=0.3)
        swarm.sensors[0].estimate()
        swarm.taken.clear()
        # Python's cache of methods keeps up to 4,096 of the names that NumPy looks up.
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_after(100), held_after(600)
    finally:
        tracemalloc.stop()
    assert late - early < 8 * 600  # less than one pointer a step


@pytest.mark.parametrize("pattern", ["gaps", "moving"])
@pytest.mark.slow
def test_covariance_stays_positive_over_20000_steps(pattern):
    rng = np.random.default_rng(0)
    gp = KalmanGP(dataclasses.replace(MODEL, time_scale=0, noise_std=1e-3, offsets=False))
    positions = rng.uniform(0, 10, (6, 2))
    for step in range(20_000):
        ids = np.delete(np.arange(6), step % 6)
        if pattern == "moving":
            positions = rng.uniform(0, 10, (6, 2))
        gp.update(positions[ids], np.zeros(5), ids)
    covariance = gp.state.covariance
    assert np.array_equal(covariance, covariance.T)
    assert np.linalg.eigvalsh(covariance).min() > 0
