"""Transmitters well outside the survey. With -s it prints docs/accuracy.md's figures."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kdgp_core import Model
from kdgp_core.estimator import estimate_log
from kdgp_core.reading import NOT_HEARD


def corner_of_a_floor(rng):
    """Routers stand anywhere on 60 by 40 m."""
    at, routers = rng.uniform(0, (25, 20), (40, 2)), rng.uniform(0, (60, 40), (4, 2))
    distance = np.hypot(cdist(at, routers), 1.5)
    loss = 10 * rng.uniform(2, 3.2) * np.log10(distance) + rng.uniform(0, 0.5) * distance
    levels = rng.normal(-40, 3, 4) - loss + shadowing(rng, at, 4, 8)
    return at, routers, np.where(levels < -100, NOT_HEARD, levels)


def beside_a_town(rng):
    """LoRa gateways stand 1 to 3 km east of it."""
    at, gateways = rng.uniform(0, 2000, (60, 2)), rng.uniform((3000, 0), (5000, 2000), (4, 2))
    return at, gateways, -15 - 28 * np.log10(cdist(at, gateways)) + shadowing(rng, at, 6, 150)


def shadowing(rng, at, std, length):
    covariance = std**2 * np.exp(-cdist(at, at) / length) + 9 * np.eye(len(at))
    return np.linalg.cholesky(covariance) @ rng.normal(size=(len(at), 4))


@pytest.mark.slow
@pytest.mark.parametrize("site", [corner_of_a_floor, beside_a_town])
def test_the_radius_mostly_holds_a_transmitter_far_outside_the_survey(site):
    held = []
    for at, true, levels in (site(np.random.default_rng(seed)) for seed in range(100, 140)):
        model = Model.learning({"bounds": (*at.min(0), *at.max(0)), "transmitters": [*"0123"]})
        found = estimate_log(model, at, levels).locations.items()
        held += [np.hypot(*(true[int(name)] - one[:2])) < one.radius for name, one in found]
    print(f"{site.__name__}: {np.mean(held):.0%} of {len(held)} radii hold their transmitter")
    assert len(held) > 140 and np.mean(held) > 0.85
