"""The maps of this release. Boards that share a release must work out the same ones.

So whatever moves these maps also needs a new release mark in signing.py, once the present one
has been released. KDGP_PIN=1 then writes pinned.json anew. Whether the maps are good is for the
other tests to say.
"""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from support.sites import GRID, level, play, scans, scattered, site, tours

from kdgp_core.estimator import estimate_log
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_core.settings import Protocol

PINNED = Path(__file__).with_name("pinned.json")
THREE = {"transmitters": ["a", "b", "c"]}
AT = scattered(14)


def radio(at, seed=0, floor=-78, moved=0):
    """Three routers, with misses."""
    rng = np.random.default_rng(seed)
    levels = np.column_stack([level(at, one, 3.5) for one in [(8 + moved, 6), (24, 15), (40, 2)]])
    levels = np.round(levels + rng.normal(0, 1.5, levels.shape))
    return np.where((levels < floor) | (rng.random(levels.shape) < 0.05), NOT_HEARD, levels)


def recorded(model, steps, history=64):
    schedule = [(k + 1, sensor) for k, rows in enumerate(steps) for sensor in range(len(rows))]
    rows = np.vstack(steps)
    return estimate_log(
        model, rows[:, :2], rows[:, 2:], np.array(schedule), Protocol(history=history)
    )


def fixed_boards():
    return recorded(site(**THREE), [np.c_[AT, radio(AT, k)] for k in range(110)], history=256)


def one_scan_of_one_board():
    return recorded(site(**THREE), [np.array([[9, 9, -50, NOT_HEARD, NOT_LISTENED]])])


def robots_and_a_router_that_moves():
    path = tours(2, 440)
    steps = [np.c_[at, radio(at, k, -99, 18 * (k > 350))] for k, at in enumerate(path)]
    return recorded(site(**THREE), steps)


def doors_and_boards_that_stop():
    steps = scans(AT, level(AT), 200)
    for k, rows in enumerate(steps):
        rows[:5, 2] -= np.array([14, 12, 9, 5, 3]) * (k > np.array([40, 80, 120, 185, 100]))
        rows[0, 2] += 9 * (k // 20 % 2)
        rows[6:8, 2] = np.where(k > 150, NOT_HEARD, rows[6:8, 2])
    return recorded(site(), [rows[: 14 if k < 30 else 8] for k, rows in enumerate(steps)])


def wandering_fixes_and_a_stuck_robot():
    steps, rng = scans(AT, level(AT), 30), np.random.default_rng(0)
    for k, rows in enumerate(steps):
        rows[1:, :2] += rng.normal(0, 1.2, (13, 2))
        rows[1:6, 2] += (level(rows[1:6, :2]) - level(AT[1:6])) * np.linspace(0.3, 2, 5)
        rows[0] = k, 10, -61 if k > 4 else -66 + k
    return recorded(site(), steps)


def a_long_walk():
    at = 12 * tours(1, 1900)[:, 0]
    return estimate_log(site(bounds=(0, 0, 360, 240), **THREE), at, radio(at / 12, floor=-66))


def a_shielded_room_and_a_broken_board():
    at = np.vstack([scattered(30) * (0.7, 1), [(22, 12), (23, 15), (25, 13)]])
    levels = np.where(at[:, 0] > 21, NOT_HEARD, level(at))
    levels[:2] = 40, 1e7
    return recorded(site(floor=-100), scans(at, levels, 3))


def serving_cells():
    at = tours(1, 120)[:, 0]
    levels = radio(at, floor=-200)
    return estimate_log(
        site(**THREE), at, np.where(levels < levels.max(1)[:, None], np.nan, levels)
    )


def a_gas_walk():
    at = tours(1, 150)[:, 0]
    levels = 2 + np.sin(at[:, :1] / 4) + 0.5 * (np.arange(150)[:, None] > 70)
    levels[50] = 60
    return estimate_log(site(), at, levels)


def silence_in_a_changing_field():
    steps = [np.c_[AT, radio(AT, k, -70)[:, 0]] for k in range(20)]
    return play(site(given=True, basis_size=60, time_scale=300), steps).estimate()


def many_routers_at_stops():
    at, rng = scattered(70), np.random.default_rng(0)
    levels = np.column_stack([level(at, router) for router in scattered(30, 1)]).repeat(12, axis=0)
    model = site(transmitters=list(map(str, range(30))))
    return estimate_log(model, at.repeat(12, axis=0), rng.normal(levels, 1))


def a_loud_field_without_shadowing():
    at = scattered(150)
    levels = -5 - 25 * np.log10(np.hypot(np.hypot(*(at - 9).T), 1.5))
    return estimate_log(site(noise_std=0.01), at, levels[:, None])


def a_field_too_low_for_a_signal():
    return estimate_log(site(), AT, level(AT)[:, None] - 120)


def small_silent_patches():
    at = scattered(60)
    levels = level(at)
    for centre, size in ((25, 5), 4), ((4, 16), 3), ((15, 10), 1):
        levels[np.argsort(np.hypot(*(at - centre).T))[:size]] = NOT_HEARD
    return recorded(site(floor=-100), scans(at, levels, 2))


def a_robot_against_the_boards():
    """On its round of six places it finds a change, of which nine boards notice nothing."""
    laps = np.array([(10 + 3 * k, 3 + 14 * (k % 2)) for k in range(6)], dtype=float)
    steps = scans(AT[:11], level(AT[:11]), 80)
    for k, rows in enumerate(steps):
        at = laps[k % 6]
        rows[0] = *at, level(at[None])[0] + k % 5 / 2 - 20 * (k > 55)
    return recorded(site(), [rows[: 11 if k < 30 else 10] for k, rows in enumerate(steps)])


def a_change_after_few_readings():
    return recorded(site(), scans(AT, level(AT), 9)[:8] + scans(AT, level(AT, (24, 15)), 12))


def drifting_fixes_and_a_patrol():
    steps, rng = scans(AT, level(AT), 300), np.random.default_rng(0)
    errors, kept = rng.normal(size=(14, 2)), np.linspace(0.9, 0.995, 14)[:, None]
    for k, rows in enumerate(steps):
        errors = kept * errors + np.sqrt(1 - kept**2) * rng.normal(size=(14, 2))
        rows[:, :2] += errors
        rows[0] = 4 + k % 4, 4 + k // 4 % 4, -45 + (k + k // 4) % 2 + 0.3 * np.sin(k)
    return recorded(site(), steps)


CASES = [
    many_routers_at_stops, a_loud_field_without_shadowing, a_field_too_low_for_a_signal,
    small_silent_patches, a_robot_against_the_boards, a_change_after_few_readings,
    drifting_fixes_and_a_patrol,
    fixed_boards, one_scan_of_one_board, robots_and_a_router_that_moves, doors_and_boards_that_stop,
    wandering_fixes_and_a_stuck_robot, a_long_walk, a_shielded_room_and_a_broken_board,
    serving_cells, a_gas_walk, silence_in_a_changing_field,
]  # fmt: skip


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
@pytest.mark.slow
def test_the_map_is_this_releases(case):
    estimate = case()
    points = estimate.model.extent / 30 * GRID
    each, strongest = estimate.predict_each(points), estimate.predict(points)
    layers = np.vstack([each[0], each[1] ** 0.5, strongest[0], strongest[1] ** 0.5])
    # Weights that differ from point to point let one number stand for a whole layer.
    found = np.arcsinh(layers) @ np.random.default_rng(0).dirichlet(np.ones(len(points)))
    found = np.append(found, estimate.maps(12).knowledge(learnt_signal=True).mean())
    pinned = json.loads(PINNED.read_text())
    if os.environ.get("KDGP_PIN"):
        pinned[case.__name__] = found.round(10).tolist()
        PINNED.write_text(json.dumps(pinned, indent=0) + "\n")
    assert found == pytest.approx(pinned[case.__name__], abs=1e-7)
