import dataclasses

import pytest
from support.swarm import MODEL, Swarm, clique, tapped

STEADY = dataclasses.replace(MODEL, time_scale=0, basis_size=4)


def drivers(swarm, steps):
    """Feed unnumbered readings, one a period, from drivers that are out of phase."""
    for _ in range(steps):
        for slot in sorted(swarm.sensors):
            swarm.measure(swarm.reading(slot)._replace(step=0))
            swarm.run(swarm.model.step_period / len(swarm.sensors))


def numbered(swarm, steps):
    swarm.steps(steps, seconds=swarm.model.step_period)


@pytest.mark.parametrize("feed", [drivers, numbered])
@pytest.mark.parametrize("period", [1, 10])
def test_where_all_hear_each_other_one_small_message_a_step_says_everything(feed, period):
    swarm = Swarm(clique(8), dataclasses.replace(STEADY, step_period=period), b"k" * 16)
    feed(swarm, 8)
    sent, history = tapped(swarm), swarm.sensors[0].history
    before = history.readings
    feed(swarm, 10)
    assert len(sent) == history.readings - before == 8 * 10
    assert max(packet.size() for packet in sent.values()) <= 250
    assert swarm.agreed()
    assert {sensor.rounds.outcome for sensor in swarm.sensors.values()} == {(1, "converged")}
    assert not any(sensor.neighbours.silent for sensor in swarm.sensors.values())


def test_a_lost_reading_costs_one_question_and_one_answer():
    swarm = Swarm(clique(5), STEADY)
    swarm.steps(4)
    sent = tapped(swarm, drop=lambda packet, *ends: ends == (0, 1) and packet.round == 1)
    swarm.steps(1)
    assert swarm.agreed()
    assert sorted(sender for sender, _ in sent) == [0, 0, 1, 1, 2, 3, 4]


def test_relays_return_when_two_sensors_stop_hearing_each_other():
    swarm = Swarm(clique(3), STEADY)
    swarm.steps(4)
    tapped(swarm, drop=lambda _, *ends: set(ends) == {0, 1})
    swarm.steps(8)
    swarm.steps(1, seconds=0.02)  # too short for any repair
    assert swarm.agreed()
    assert swarm.error() < 1e-10


def test_a_column_that_every_neighbour_hears_directly_is_not_relayed():
    swarm = Swarm([[1, 2], [0, 2], [0, 1, 3], [2]], STEADY)
    swarm.steps(4)
    sent = tapped(swarm)
    swarm.steps(1, seconds=0.02)
    assert swarm.agreed()
    assert [id_ for packet in sent.values() if packet.sender == 0 for id_ in packet.ids] == [0, 3]


def test_a_dead_neighbour_is_noticed_though_steps_are_slow():
    swarm = Swarm(clique(3), dataclasses.replace(STEADY, step_period=10))
    drivers(swarm, 6)
    del swarm.sensors[2]
    drivers(swarm, 6)
    assert swarm.sensors[0].neighbours.silent == [2]
    sent = tapped(swarm)
    drivers(swarm, 3)
    assert len(sent) == 2 * 3
