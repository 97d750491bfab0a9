import numpy as np
import pytest
from kdgp_core.evidence.evidence import Evidence
from kdgp_core.evidence.tally import COUNT, MEAN, SCATTER, SILENCES
from support.sites import GRID, level, play, scans, scattered, site, tours

from kdgp_core.estimator import Knowledge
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


def test_a_places_statistics_are_those_of_its_readings():
    steps = scans(AT, level(AT), 50)
    steps[3][2, 2] = steps[40][2, 2] = NOT_HEARD
    places = play(site(), steps).evidence.whole().places
    levels = np.ma.masked_invalid(np.array(steps)[..., 2])
    assert np.array_equal(places.common[:, :2], AT)
    assert places.each[:, MEAN, 0] == pytest.approx(levels.mean(axis=0).data)
    assert places.each[:, SCATTER, 0] == pytest.approx((levels.var(axis=0) * levels.count(0)).data)
    assert places.each[2, [COUNT, SILENCES], 0].tolist() == [48, 2]


def test_evidence_gathered_apart_merges_into_the_very_same():
    model, steps = site(max_places=40), eventful()
    common = play(model, steps[:21])
    west, east = (play(model, steps[21:], common, side) for side in (slice(3), slice(3, None)))
    merged, whole = west.taking(east, [3, 4, 5]), play(model, steps)
    for name, array in whole.evidence.export().items():
        np.testing.assert_array_equal(merged.evidence.export()[name], array, name)


def test_merging_rebuilds_the_papers_filter():
    steps = scans(AT, level(AT), 45)
    west, east = (play(PAPERS, steps, sensors=side) for side in (slice(2), slice(2, None)))
    merged = play(PAPERS, steps[:3], west.taking(east, range(2, 6))).estimate().predict(GRID)
    whole = play(PAPERS, steps + steps[:3]).estimate().predict(GRID)
    assert np.abs(np.subtract(merged, whole)).max() < 1e-8


@pytest.mark.parametrize("gaps", [False, True])
def test_a_stored_filter_gives_back_its_sensors_mean_readings(gaps):
    steps = scans(AT, level(AT), 20)
    stored = play(PAPERS, steps[:7], play(PAPERS, steps), slice(4) if gaps else slice(None))
    places = Knowledge.from_belief(PAPERS, 8.0, 27, stored.belief).evidence.ledger.places
    expected = stored.evidence.whole().places
    assert places.each[:, [COUNT, MEAN]] == pytest.approx(expected.each[:, [COUNT, MEAN]])


def test_a_stored_filter_of_robots_keeps_its_map_roughly_once_silence_arrives():
    stored = play(PAPERS, [np.c_[at, level(at)] for at in tours(3, 100)])
    resumed = Knowledge.from_belief(PAPERS, 8.0, 100, stored.belief)
    resumed = play(PAPERS, scans(np.array([(40.0, 30.0)]), NOT_HEARD, 1), resumed)
    before, after = (one.estimate().predict(GRID)[0] for one in (stored, resumed))
    assert resumed.belief is None and np.abs(after - before).mean() < 1


@pytest.mark.parametrize(
    ("name", "value"),
    [("places.each", np.nan), ("places.keys", -1), ("places.common", 0), ("pending", np.inf)],
)
def test_impossible_arrays_are_refused(name, value):
    evidence = play(site(), eventful()[:30]).evidence
    arrays = evidence.export()
    restored = Evidence.restored(site(), 8.0, arrays).export()
    assert all(np.array_equal(restored[key], arrays[key]) for key in arrays)
    with pytest.raises(ValueError, match="impossible"):
        Evidence.restored(site(), 8.0, arrays | {name: np.full_like(arrays[name], value)})
