from dataclasses import replace

import numpy as np
import pytest
from support.sites import GRID, level, play, scans, scattered, site, tours

from kdgp_core import KalmanGP
from kdgp_core.estimator import restart
from kdgp_core.protocol.storage import older_formats, schema
from kdgp_core.reading import NOT_HEARD

AT = scattered(6)
PAPERS = site(given=True, basis_size=60)


def eventful():
    """Robots and fixed sensors, with silence and a router that moves."""
    rng, steps = np.random.default_rng(0), []
    for step, moving in enumerate(tours(2, 150)):
        at = np.vstack([moving, AT[2:]])
        levels = np.round(level(at, (8, 6) if step < 90 else (24, 15)) + rng.normal(size=6))
        steps.append(np.c_[at, np.where(levels < -72, NOT_HEARD, levels)])
    return steps


def stored(state):
    sizes, arrays = schema.export(state.statistics, state.pending_rows())
    return sizes, np.concatenate([array.ravel() for array in arrays])


def test_a_cells_statistics_are_those_of_its_readings():
    steps = scans(AT, level(AT), 50)
    steps[3][2, 2] = steps[40][2, 2] = NOT_HEARD
    cells = play(site(), steps).whole().cells
    levels = np.ma.masked_invalid(np.array(steps)[..., 2])
    assert np.array_equal(cells.position, AT)
    assert cells.mean[:, 0] == pytest.approx(levels.mean(axis=0).data)
    assert cells.scatter[:, 0] == pytest.approx((levels.var(axis=0) * levels.count(0)).data)
    assert (cells.count[2, 0], cells.silences[2, 0]) == (48, 2)


@pytest.mark.parametrize(
    "edit",
    [{"floor": -80}, {"bounds": (-50, -50, 90, 90)}, {"length_scale": 2}, {"trend": "constant"}],
    ids=str,
)
def test_statistics_do_not_depend_on_the_model(edit):
    plain, edited = (stored(play(site(max_places=40, **one), eventful())) for one in ({}, edit))
    np.testing.assert_equal(plain, edited)


def test_statistics_gathered_apart_merge_into_the_very_same():
    model, steps = site(max_places=40), eventful()
    common = play(model, steps[:21])
    west, east = (play(model, steps[21:], common, side) for side in (slice(3), slice(3, None)))
    np.testing.assert_equal(stored(west.taking(east, [3, 4, 5])), stored(play(model, steps)))


def test_merging_rebuilds_the_papers_filter():
    steps = scans(AT, level(AT), 45)
    west, east = (play(PAPERS, steps, sensors=side) for side in (slice(2), slice(2, None)))
    merged = play(PAPERS, steps[:3], west.taking(east, range(2, 6))).estimate().predict(GRID)
    whole = play(PAPERS, steps + steps[:3]).estimate().predict(GRID)
    assert np.abs(np.subtract(merged, whole)).max() < 1e-8


@pytest.mark.parametrize("gaps", [False, True])
def test_a_stored_filter_gives_back_its_sensors_mean_readings(gaps):
    steps = scans(AT, level(AT), 20)
    state = play(PAPERS, steps[:7], play(PAPERS, steps), slice(4) if gaps else slice(None))
    cells, expected = older_formats._from_filter(state.filters[0], 27).cells, state.whole().cells
    assert cells.count == pytest.approx(expected.count)
    assert cells.mean == pytest.approx(expected.mean)


def test_a_stored_filter_of_robots_gives_statistics_with_roughly_its_map():
    state = play(PAPERS, [np.c_[at, level(at)] for at in tours(3, 100)])
    cells = older_formats._from_filter(state.filters[0], 100).cells
    rebuilt = KalmanGP(PAPERS, restart.from_cells(PAPERS, cells, 100, 8.0))
    assert np.abs(rebuilt.predict(GRID)[0] - state.estimate().predict(GRID)[0]).mean() < 1


@pytest.mark.parametrize(
    ("layer", "value"), [("mean", np.nan), ("sensor", -1), ("scans", 0), ("position", np.inf)]
)
def test_impossible_arrays_are_refused(layer, value):
    state = play(site(), eventful()[:30])
    sizes, numbers = stored(state)
    statistics, pending, _ = schema.restored(sizes, 1, numbers)
    np.testing.assert_equal(
        (statistics.cells, statistics.receivers, *pending),
        (state.statistics.cells, state.statistics.receivers, state.pending_rows()),
    )
    cells = statistics.cells._replace(**{layer: getattr(statistics.cells, layer) * 0 + value})
    spoilt = replace(state, statistics=replace(statistics, cells=cells))
    with pytest.raises(ValueError, match=r"^$"):
        schema.restored(sizes, 1, stored(spoilt)[1])
