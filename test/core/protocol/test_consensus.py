import itertools

import numpy as np
import pytest
from support.swarm import MODEL, Swarm, line

from kdgp_core import Model
from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.protocol.consensus.merge import dual_extrema
from kdgp_core.protocol.wire.column import COLUMN, Batch
from kdgp_core.reading import Reading


def test_dual_extrema_keeps_both_signs():
    merged = dual_extrema(np.array([[[2, 0, 0]], [[0, -3, 0]], [[2, 0, 0]]], dtype=float))
    assert merged.tolist() == [[2, -3, 0]]


@pytest.mark.parametrize("seed", range(5))
def test_sparse_merge_is_the_papers_dense_merge(seed):
    rng = np.random.default_rng(seed)
    rows = rng.uniform([0, 0, -5], [10, 10, 5], (20, 3))
    dense = np.vstack([MODEL.basis(rows[:, :2]).T, rows[:, 2]])
    holdings = rng.random((4, 20)) < 0.3
    sparse = Columns(step=1)
    for _, sensor in rng.permutation(np.argwhere(holdings)).tolist():
        sparse.take(Batch.of(1, [(sensor, COLUMN.pack(*rows[sensor]))]))
    ids, held = sparse.readings()
    rebuilt = np.zeros_like(dense)
    rebuilt[:, ids] = np.vstack([MODEL.basis(held[:, :2]).T, held[:, 2]])
    np.testing.assert_allclose(rebuilt, dual_extrema(dense * holdings[:, None, :]), atol=1e-15)


def test_two_versions_void_a_column_in_any_order():
    columns = [(0, COLUMN.pack(1, 1, 1)), (0, COLUMN.pack(1, 1, -2)), (3, COLUMN.pack(0, 0, 0))]
    digests = set()
    for order in itertools.permutations(columns * 2):
        held = Columns(step=7)
        held.take(Batch.of(7, order))
        digests.add(held.digest)
        assert held.readings()[0].tolist() == [3]
    assert len(digests) == 1


@pytest.mark.parametrize("encoding", ["positions", "basis"])
def test_every_sensor_has_the_central_map_as_soon_as_it_stops(encoding):
    swarm = Swarm(line(7), encoding=encoding)
    swarm.steps(5, seconds=0.03)  # too short for any deadline or repair
    assert swarm.agreed()
    assert swarm.error() < 1e-10
    # One round per hop to the furthest sensor, and one to see that nothing changes.
    outcomes = [sensor.rounds.outcome for sensor in swarm.sensors.values()]
    assert outcomes == [(hops + 1, "converged") for hops in (6, 5, 4, 3, 4, 5, 6)]


def test_uneven_delays_do_not_stop_a_sensor_early():
    def uneven(packet, sender, receiver):
        return [(0.001 + 0.004 * ((3 * sender + receiver) % 5), packet)]

    swarm = Swarm([[1, 7], *line(8)[1:7], [0, 6]], link=uneven, round_timeout=0.2)
    swarm.steps(1, seconds=0)
    for sensor in swarm.sensors.values():
        assert swarm.run_until(lambda s=sensor: s.finished_step == 1, 1, every=0.0005)
        assert sensor.history.readings == 8


def test_stop_rule_is_free_of_units():
    kilometres = Model(bounds=(0, 0, 1e5, 1e5), length_scale=3e4, basis_size=24)
    swarm = Swarm(line(6), kilometres)
    swarm.steps(1)
    assert swarm.sensors[0].rounds.outcome == (6, "converged")


@pytest.mark.parametrize(
    ("settings", "outcome"),
    [({"max_rounds": 2}, (2, "max_rounds")), ({"rmse_threshold": 0.6}, (2, "converged"))],
)
def test_sensors_that_stop_early_still_pass_columns_on(settings, outcome):
    swarm = Swarm(line(9), **settings)
    swarm.steps(2)
    assert swarm.sensors[0].rounds.outcome == outcome
    assert swarm.error() < 1e-10


def test_silence_is_not_convergence():
    swarm = Swarm(line(3), max_rounds=3)
    swarm.link = lambda *_: []
    swarm.steps(1)
    assert swarm.sensors[1].rounds.outcome == (3, "max_rounds")


def test_a_reading_of_zero_at_the_origin_counts():
    swarm = Swarm(line(2))
    swarm.measure(Reading(1, 0, 0.0, 0.0, 0.0))
    assert swarm.error([(1, 0, 0, 0, 0)]) < 1e-10
    assert swarm.sensors[1].history.readings == 1


@pytest.mark.parametrize("trouble", ["dead", "no reading"])
def test_one_absent_sensor_slows_the_others_for_two_steps_at_most(trouble):
    swarm = Swarm([[1, 3], [0, 2], [1, 3], [2, 0]])
    swarm.steps(2)
    if trouble == "dead":
        del swarm.sensors[3]
    swarm.steps(2, idle=[3])
    swarm.steps(1, idle=[3], seconds=0.02)  # well under one round_timeout
    assert swarm.agreed()
    assert swarm.error() < 1e-10
