"""Invented sites on which a map must be right, or say that it is unsure.

Each trial writes a log, maps it, and compares the map with the planted truth.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pytest

from kdgp_tools.mapping import map_log


def radio(places, router):
    return -40 - 30 * np.log10(np.hypot(np.linalg.norm(np.subtract(places, router), axis=-1), 1.5))


def scattered(rng, count, size=(30, 20)):
    return rng.uniform((1, 1), np.subtract(size, 1), (count, 2))


def mapped(header, rows, **parameters):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        log.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
        return map_log(str(log), grid_cells=20, **parameters)


def replayed(steps, **parameters):
    """Map a recording, given each step's positions and levels. NaN is a silence."""
    rows = (
        (step, sensor, *np.round(place, 3), "silent" if np.isnan(level) else round(level, 2))
        for step, (places, levels) in enumerate(steps, 1)
        for sensor, (place, level) in enumerate(zip(places, levels, strict=True))
    )
    return mapped("step,sensor,x,y,value", rows, **parameters).estimate


def within(estimate, places, truth, limit):
    mean, variance = estimate.predict(places)
    error = np.sqrt(np.mean((mean - truth) ** 2))
    return (
        error <= limit,
        f"off by {error:.1f}, at most {limit:.1f}; it claims ±{np.sqrt(variance).mean():.1f}",
    )


def slow_fade(rng):
    """After a long steady time a router fades, and stays low."""
    places, ramp, drop = scattered(rng, 12), rng.integers(100, 600), rng.uniform(8, 15)
    before = radio(places, (5, 5))
    fades = np.r_[np.zeros(3000), np.linspace(0, drop, ramp), np.full(500, drop)]
    steps = ((places, before - fade + rng.normal(0, 1, 12)) for fade in fades)
    return within(replayed(steps), places, before - drop, 3)


def doors(rng):
    """Eight boards go off, the router moves, and then doors shut for a minute, one at a time."""
    places = scattered(rng, 20)

    def step(k):
        levels = radio(places, (3, 3) if k < 300 else (27, 17)) + rng.normal(0, 1, 20)
        if k >= 500 and (k - 500) % 200 < 60:
            levels[(k - 500) // 200] -= 12
        boards = slice(20 if k < 200 else 12)
        return places[boards], levels[boards]

    return within(replayed(map(step, range(2900))), places[12:], radio(places[12:], (27, 17)), 4)


def kelvin(rng):
    """A hall cools by ten degrees. Its thermometers read in kelvin."""
    places = scattered(rng, 12)
    warm = 293.15 + 2 * np.sin(places[:, 0] / 6) + np.cos(places[:, 1] / 5)
    steps = ((places, warm - 10 * (k >= 500) + rng.normal(0, 0.1, 12)) for k in range(600))
    return within(replayed(steps, unit="K"), places, warm - 10, 1)


def leak(rng):
    """One of 35 gas sensors stands at a leak, and says so ten times."""
    places = np.mgrid[0:31:5, 0:21:5].reshape(2, -1).T
    source, peak = rng.integers(1, (6, 4)) * 5, rng.uniform(30, 80)
    truth = 2 + peak * np.exp(-np.sum((places - source) ** 2, axis=1) / 8)
    rows = [
        (*place, round(ppm + rng.normal(0, 0.1), 2))
        for place, ppm in zip(places, truth, strict=True)
        for _ in range(10)
    ]
    return within(mapped("x,y,ppm", rows).estimate, [source], 2 + peak, round(peak / 2))


def weak_drop(rng):
    """A distant router loses 6 dB at once. How weak it was must not matter."""
    places = scattered(rng, 12)
    before = -90 + 2 * np.sin(places[:, 0] / 5)
    steps = ((places, before - 6 * (k >= 1000) + rng.normal(0, 1, 12)) for k in range(1200))
    return within(replayed(steps, unit="dBm"), places, before - 6, 2)


def beside_router(rng):
    """One of twelve boards stands on the router, in a shielded room. The rest barely hear it."""
    places = scattered(rng, 12)
    levels = np.r_[-12, rng.normal(-85, 1, 11)]
    steps = ((places, levels + rng.normal(0, 1, 12)) for _ in range(20))
    mean, variance = replayed(steps, unit="dBm").predict(places[:1])
    return mean[0] > -60 or variance[
        0
    ] > 15**2, f"{mean[0]:.0f} ± {np.sqrt(variance[0]):.0f} dBm where a board reads -12"


def rare_counts(rng):
    """Counters that mostly read 0, and now and then 1. The ones are the signal."""
    places = scattered(rng, 12)
    counts = rng.poisson(0.05, (320, 12)).astype(float)
    ratio = (
        replayed(((places, row) for row in counts), unit="cps").predict(places)[0].mean()
        / counts.mean()
    )
    return 0.85 < ratio < 1.15, f"the map is {ratio:.2f} of the mean count"


def patrol(rng):
    """A robot scans at four waypoints of one room, again and again. Eight boards stand apart."""
    boards = scattered(rng, 8, (46, 30)) + np.array([14, 0])
    waypoints = np.array([(4, 15), (8, 19), (12, 15), (8, 11)])
    tours = [np.vstack([waypoints[k % 4] + rng.normal(0, 0.03, 2), boards]) for k in range(400)]
    steps = ((places, radio(places, (4, 15)) + rng.normal(0, 1, 9)) for places in tours)
    return within(replayed(steps), waypoints, radio(waypoints, (4, 15)), 4)


def one_miss(rng):
    """Six robots follow a changing field with a given model. One of them misses one early scan."""
    model = {
        "bounds": [0, 0, 30, 20],
        "mean": -60,
        "signal_std": 8,
        "length_scale": 4,
        "noise_std": 1,
        "offset_std": 1,
        "time_scale": 200,
    }
    waves, phases, weights = (
        rng.normal(size=(200, 2)) / 4,
        rng.uniform(0, 7, 200),
        rng.normal(size=200),
    )
    places, goals, steps, keep = scattered(rng, 6), scattered(rng, 6), [], np.exp(-1 / 200)

    def field(points):
        return -60 + 0.8 * np.cos(points @ waves.T + phases) @ weights

    for _ in range(600):
        weights = keep * weights + np.sqrt(1 - keep**2) * rng.normal(size=200)
        gaps = np.linalg.norm(goals - places, axis=1, keepdims=True)
        places = places + 0.5 * (goals - places) / gaps
        goals = np.where(gaps < 0.6, scattered(rng, 6), goals)
        steps.append((places, field(places) + rng.normal(0, 1.4, 6)))
    grid = np.mgrid[1:30, 1:20].reshape(2, -1).T
    whole, _ = replayed(steps, kernel="squared_exponential", **model).predict(grid)
    steps[4][1][0] = np.nan
    mean, variance = replayed(steps, kernel="squared_exponential", **model).predict(grid)
    shift, covered = (
        np.sqrt(np.mean((mean - whole) ** 2)),
        np.mean(abs(mean - field(grid)) < 1.96 * np.sqrt(variance)),
    )
    return (
        shift <= 0.3 and covered >= 0.85,
        f"the miss moves the map by {shift:.1f}, at most 0.3; intervals cover {covered:.0%}",
    )


ROUTERS = {"lab": (5, 5), "hall": (30, 10), "shop": (55, 15), "desk": (20, 18)}


def scans(rng, drift, floor):
    """Rows of a walk's numbered scans. The pose is `drift` further on for two routers."""
    walk = [
        (60 - x if lane % 2 else x, y) for lane, y in enumerate((2, 7, 12, 17)) for x in range(61)
    ]
    for scan, (x, y) in enumerate(walk):
        for order, (name, router) in enumerate(ROUTERS.items()):
            level = round(radio((x, y), router) + rng.normal(0, 2))
            if level > floor:
                yield scan, x + drift * (order >= 2), y, name, level


def moving_scan(rng):
    """Every router is always heard, and the pose moves a few centimetres within each scan."""
    survey = mapped("scan,x,y,ssid,rssi", scans(rng, round(rng.uniform(0.02, 0.3), 2), -120)).survey
    invented = np.isneginf(survey.levels).sum()
    return invented == 0, f"{invented} silences, where there were none"


def one_router(rng):
    """Choosing one router with `where` must not lose the scans that did not hear it."""
    rows, corner = list(scans(rng, 0, -78)), [(58, 12)]
    every = mapped("scan,x,y,ssid,rssi", rows)
    expected = every.estimate.predict_each(corner)[0][list(every.survey.transmitters).index("lab")]
    return within(
        mapped("scan,x,y,ssid,rssi", rows, where=["ssid=lab"]).estimate, corner, expected, 6
    )


TRIALS = [
    slow_fade,
    doors,
    kelvin,
    weak_drop,
    leak,
    beside_router,
    rare_counts,
    patrol,
    one_miss,
    moving_scan,
    one_router,
]


@pytest.mark.parametrize("trial", TRIALS, ids=lambda trial: trial.__name__)
@pytest.mark.slow
def test_the_map_is_right_or_unsure(trial):
    holds, figure = trial(np.random.default_rng(0))
    assert holds, figure


@pytest.mark.skipif("KDGP_SEEDS" not in os.environ, reason="set KDGP_SEEDS to try more sites")
def test_at_most_two_trials_fail_in_ten_seeds():
    seeds = range(int(os.environ["KDGP_SEEDS"]))
    runs = [(t.__name__, seed, *t(np.random.default_rng(seed))) for seed in seeds for t in TRIALS]
    failed = [run for run in runs if not run[2]]
    print(f"{len(failed)} of {len(runs)} failed", *failed, sep="\n")
    assert len(failed) <= len(seeds) / 5
