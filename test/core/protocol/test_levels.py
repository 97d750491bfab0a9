import dataclasses
import math
import struct
from pathlib import Path

import numpy as np
import pytest
from support.swarm import MODEL, Swarm, line, tapped

from kdgp_core import InputError, Model
from kdgp_core.protocol.wire.packet import DATAGRAM_BYTES
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED, Reading

CLEAN_AIR = Path(__file__).with_name("clean_air.csv")


def with_transmitters(count):
    return dataclasses.replace(MODEL, transmitters=[f"t{n}" for n in range(count)])


@pytest.mark.parametrize("encoding", ["positions", "basis"])
def test_levels_and_both_marks_reach_every_sensor(encoding):
    swarm = Swarm(line(3), with_transmitters(3), encoding=encoding)
    swarm.measure(Reading(1, 0, 0.1, 2, (-61.5, NOT_HEARD, NOT_LISTENED)))
    swarm.run(1)
    ids, rows = swarm.sensors[2].history.columns(1).readings()
    assert ids.tolist() == [0]
    np.testing.assert_array_equal(rows, [[0.1, 2, -61.5, -np.inf, np.nan]])


def test_every_nan_is_the_same_reading():
    digests = set()
    for nan in math.nan, -math.nan, struct.unpack("<d", b"\xff" * 8)[0]:
        swarm = Swarm([[]], with_transmitters(2))
        swarm.measure(Reading(1, 0, 1, 2, (-60.0, nan)))
        digests.add(swarm.sensors[0].history.digest)
    assert len(digests) == 1


@pytest.mark.parametrize(
    ("levels", "reasons"),
    [
        ((NOT_LISTENED, NOT_LISTENED), []),
        ((1.0, math.inf), ["not_finite"]),
        ((1.0, 1e39), ["not_finite"]),
        ((1.0, 2.0, 3.0), ["shape"]),
    ],
)
def test_unusable_levels_are_no_reading(levels, reasons):
    swarm = Swarm([[]], with_transmitters(2))
    swarm.measure(Reading(1, 0, 1, 2, levels))
    assert swarm.sensors[0].history.readings == 0
    assert [reason for reason, _ in swarm.refused(0)] == reasons


def traffic(transmitters):
    """Return the sizes of the messages that 40 sensors around a hub send in one step."""
    swarm = Swarm([list(range(1, 40))] + [[0]] * 39, with_transmitters(transmitters), b"k" * 16)
    sent = tapped(swarm)
    for slot in range(40):
        swarm.measure(Reading(1, slot, 5, slot / 4, (-60.0,) * transmitters))
    assert swarm.run_until(swarm.agreed, 5)
    return [packet.size() for packet in sent.values()]


def test_many_transmitters_travel_compactly_in_single_datagrams():
    assert sum(traffic(13)) <= 3 * sum(traffic(1))
    assert max(traffic(64)) <= DATAGRAM_BYTES


def test_basis_values_cannot_travel_while_the_model_is_learnt():
    with pytest.raises(InputError, match="set encoding to positions"):
        Swarm(line(2), Model.learning({}), encoding="basis")


def readings_kept(model, rows):
    swarm = Swarm([[]], model, history=1000)
    for step, row in enumerate(rows, 1):
        swarm.measure(Reading(step, 0, *row))
    return swarm.sensors[0].history.readings


@pytest.mark.parametrize("given", [{}, {"mean": 420, "signal_std": 60, "length_scale": 2}])
def test_a_sensor_resting_on_its_floor_is_not_stuck(given):
    rows = np.loadtxt(CLEAN_AIR, delimiter=",", skiprows=1).tolist()
    model = (Model.pick if given else Model.learning)({"bounds": (0, 0, 39, 18), **given})
    assert readings_kept(model, rows) == 400
    assert readings_kept(model, [[39, 0, 0], *rows]) == 401  # a glitch is not the floor


def test_silence_is_never_stuck():
    assert readings_kept(MODEL, [(x / 5, 5, NOT_HEARD) for x in range(50)]) == 50


def test_with_a_learnt_model_the_site_says_how_far_is_far():
    model = Model.learning({"bounds": (0, 0, 100, 100)})
    rows = [(0, 5, -80 + n) for n in range(5)] + [(x, 5, -50) for x in range(100)]
    assert readings_kept(model, rows) == 5 + 25 + 9
