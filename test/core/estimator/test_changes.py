"""The map follows the world, and nothing else."""

import numpy as np
import pytest
from support.sites import GRID, level, play, scans, scattered, score, site, tours

from kdgp_core.reading import NOT_HEARD
from kdgp_core.statistics.places import current_cells

MOVED = (24, 15)
MODELS = pytest.mark.parametrize(
    "model", [site(), site(given=True, basis_size=60)], ids=["learnt", "given"]
)


def on_tour(path, router=(8, 6), seed=0):
    rng = np.random.default_rng(seed)
    return [np.c_[at, level(at, router) + 2.2 * rng.normal(size=len(at))] for at in path]


@MODELS
def test_sixty_steps_after_a_router_has_moved_the_map_is_as_good_as_a_fresh_one(model):
    at = scattered(20)
    before, after = scans(at, level(at), 200), scans(at, level(at, MOVED), 60, seed=1)
    followed, fresh = (
        score(play(model, s), level(GRID, MOVED))[0] for s in (before + after, after)
    )
    print(f"after a move, learning {bool(model.learn)}: {followed:.2f} dB, fresh {fresh:.2f} dB")
    assert followed < 1.1 * fresh


@MODELS
def test_a_router_that_is_switched_off_leaves_no_cover_even_where_nobody_looks_now(model):
    at = scattered(12)
    surveyed = play(model, scans(at, level(at), 40))
    dark = play(model, scans(at, np.full(12, NOT_HEARD), 60), surveyed, sensors=slice(6))
    levels = dark.estimate().predict(at)[0]
    assert levels[:6].max() < -95
    assert levels[6:].max() < (-90 if model.learn else model.mean)


@MODELS
@pytest.mark.parametrize("drop", [4, 12])
def test_a_slow_fade_is_followed(model, drop):
    at = scattered(12)
    steps = scans(at, level(at), 700)
    for rows, share in zip(steps, np.clip(np.arange(-400, 300) / 200, 0, 1), strict=True):
        rows[:, 2] -= drop * share
    followed, fresh = (play(model, part).estimate().predict(at)[0] for part in (steps, steps[600:]))
    assert np.abs(followed - fresh).mean() < 1.2


def test_a_board_that_joins_after_a_learning_step_counts_at_once():
    at = scattered(4)
    steps = scans(at, level(at), 40)
    fitted = play(site(), steps[:32], sensors=slice(3))
    state = play(site(), steps[32:], fitted)
    assert np.array_equal(
        state.estimate(fitted.estimate()).predict(at), state.estimate().predict(at)
    )


def test_robots_notice_a_moved_router_on_their_way():
    path = tours(4, 460)
    state = play(site(), on_tour(path[:400]) + on_tour(path[400:], MOVED))
    rmse, coverage = score(state, level(GRID, MOVED))
    print(f"four robots after a move: {rmse:.2f} dB, {coverage:.0%}")
    assert rmse < 3.5 and coverage > 0.85


@pytest.mark.slow
def test_a_place_surveyed_long_ago_is_kept_though_the_parked_robots_level_jumps():
    path, dock = tours(1, 300), np.array([(3.0, 17.0)])
    surveyed = play(site(), on_tour(path))
    parked = play(site(), scans(dock, -70, 300) + scans(dock, -82, 100), surveyed)
    far = np.hypot(*(GRID - dock).T) > 10
    then, now = (one.estimate().predict(GRID[far])[0] for one in (surveyed, parked))
    assert np.abs(now - then).mean() < 0.7
    assert parked.estimate().predict(dock)[0][0] < surveyed.estimate().predict(dock)[0][0]


def test_a_small_drop_is_noticed_whatever_the_zero():
    at = scattered(12)
    levels = 1e6 + np.sin(at[:, 0] / 5)
    steps = scans(at, levels, 100, noise=0.01) + scans(at, levels - 0.5, 30, noise=0.01)
    assert play(site(), steps).estimate().predict(at)[0] == pytest.approx(levels - 0.5, abs=0.1)


def test_long_patrols_with_dropouts_forget_nothing_and_stay_bounded():
    steps, rng = on_tour(tours(2, 1500)), np.random.default_rng(0)
    for rows in steps:
        rows[rng.random(2) < 0.1, 2] = NOT_HEARD
    state = play(site(floor=-100, max_places=80), steps)
    assert state.estimate().outdated == 0
    assert len(state.whole().cells.sensor) <= 2 * 80
    assert score(state, level(GRID))[0] < 2


@MODELS
@pytest.mark.parametrize(("steps", "lasting"), [(12, 0.0), (80, 0.9)])
def test_a_wandering_fix_stays_honest(model, steps, lasting):
    rng, at = np.random.default_rng(0), scattered(20)
    rows, error = scans(at, level(at) + 2 * rng.normal(size=20), steps), rng.normal(size=(20, 2))
    for step in rows:
        error = lasting * error + (1 - lasting**2) ** 0.5 * rng.normal(size=(20, 2))
        step[:, :2] += 1.5 * error
    rmse, coverage = score(play(model, rows), level(GRID))
    print(f"fix, {steps} steps, learning {bool(model.learn)}: {rmse:.2f} dB, {coverage:.0%}")
    assert coverage >= 0.9 and rmse < 3.5


def test_robots_that_each_keep_to_one_room_are_no_wandering_fixes():
    rooms = np.array([(x, y) for x in (0, 10, 20) for y in (0, 10)])
    path = rooms + tours(6, 300) * (0.3, 0.45)
    statistics = play(site(), on_tour(path)).whole()
    assert current_cells(site(), statistics) is statistics.cells


def test_a_level_that_slips_by_two_decibels_is_followed_and_outdates_no_other_place():
    at = scattered(10)
    levels = np.round(level(at))
    surveyed = play(site(), scans(at, levels, 20, noise=0))
    state = play(site(), scans(at, levels - 2, 20, noise=0), surveyed, sensors=slice(6))
    cells = current_cells(site(), state.whole())
    assert cells.mean[:, 0] == pytest.approx(levels - 2 * (np.arange(10) < 6))
    assert (cells.count == 20).all()
