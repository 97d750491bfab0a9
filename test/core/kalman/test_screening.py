from unittest import mock

import numpy as np
import pytest

from kdgp_core import Model
from kdgp_core.gp import screening
from kdgp_core.reading import NOT_HEARD

MODEL = Model(mean=-60, signal_std=8, length_scale=3)


@pytest.mark.parametrize("nudge", [0, 1e-13, -1e-13])
def test_two_readings_that_contradict_each_other_equally_both_go(nudge):
    positions, values = np.array([(5, 5), (5.1, 5)]), np.array([-33 + nudge, -87])
    assert not screening.plausible(MODEL, positions, values, 8).any()


def test_each_transmitter_is_judged_alone_and_silence_passes():
    rows = np.array([(1, 1, -60, -61), (2, 1, 400, -62), (3, 1, -59, NOT_HEARD)], dtype=float)
    expected = rows.copy()
    expected[1, 2] = np.nan
    np.testing.assert_array_equal(screening.screened(MODEL, rows, 8), expected)
    assert rows[1, 2] == 400


def test_a_flood_of_wild_columns_takes_bounded_work_and_spares_the_good_ones():
    rng = np.random.default_rng(0)
    positions, good = rng.uniform(0, 10, (1200, 2)), np.arange(1200) < 100
    values = np.where(good, -60, rng.choice([-1, 1], 1200) * rng.uniform(500, 5000, 1200))
    with mock.patch.object(screening, "inverse_cholesky", wraps=screening.inverse_cholesky) as work:
        kept = screening.plausible(MODEL, positions, values, 8)
    assert work.call_count <= 3 * 26
    assert not kept[~good].any()
    assert kept[good].mean() > 0.9
