"""Whatever passes a sensor's checks gives a finite map."""

import os

import numpy as np
import pytest
from support.sites import GIVEN, play, site

from kdgp_core.reading import NOT_HEARD, NOT_LISTENED


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(int(os.environ.get("KDGP_SCHEDULES", "25"))))
def test_odd_readings_give_a_finite_map(seed):
    rng = np.random.default_rng(seed)
    sensors, transmitters = rng.choice([1, 2, 3, 9]), rng.choice([1, 3])
    values = {name: value for name, value in GIVEN.items() if rng.random() < 0.3}
    values |= {"transmitters": [*"abc"][:transmitters], "time_scale": rng.choice([0, 0, 0.01, 30])}
    values |= {"offsets": rng.random() < 0.8, "floor": rng.choice([0, 0, -90])}
    if rng.random() < 0.3:
        values |= {"located": ["a"], "locations": [5, 5]}
    at = rng.uniform(0, 20, (sensors, 2)).round(rng.choice([-2, 0, 6]))
    base, size = rng.choice([0, -60, -60, 1e5, 1e-9]), rng.choice([0, 1e-9, 1, 10, 1e6])
    levels = base + size * rng.normal(size=(sensors, transmitters))
    noise, stride = size * rng.choice([0, 0.2]), rng.choice([0, 0, 1e-9, 1])
    shares = [*rng.choice([0, 0, 0.3, 1], 2), rng.choice([0, 0, 0.1])]
    steps = []
    for _ in range(rng.choice([1, 5, 40])):
        at = (at + stride * rng.normal(size=at.shape)).clip(0, 20)
        read = levels + noise * rng.normal(size=levels.shape)
        for share, mark in zip(shares, (NOT_HEARD, NOT_LISTENED, 1e38), strict=True):
            read[rng.random(read.shape) < share] = mark
        steps.append(np.hstack([at, read]))
    maps = play(site(**values), steps).estimate().maps(5)
    assert np.isfinite(maps.means).all() and np.isfinite(maps.variances).all()
    assert (maps.variances >= 0).all()
    assert np.isfinite([model[:5] for model in maps.models]).all()
