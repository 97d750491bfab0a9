"""Routers that stand well outside the survey. With -s it prints docs/accuracy.md's figure."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kdgp_core import Model
from kdgp_core.estimator import estimate_log
from kdgp_core.reading import NOT_HEARD


@pytest.mark.slow
def test_the_radius_mostly_holds_a_router_far_outside_the_survey():
    """The survey is one corner of a floor of 60 by 40 m, and routers stand anywhere on it."""
    model, held = Model.learning({"bounds": (0, 0, 25, 20), "transmitters": [*"0123"]}), []
    for rng in map(np.random.default_rng, range(100, 140)):
        at, routers = rng.uniform(0, (25, 20), (40, 2)), rng.uniform(0, (60, 40), (4, 2))
        distance = np.hypot(cdist(at, routers), 1.5)
        loss = 10 * rng.uniform(2, 3.2) * np.log10(distance) + rng.uniform(0, 0.5) * distance
        covariance = 16 * np.exp(-cdist(at, at) / 8) + 9 * np.eye(40)
        errors = np.linalg.cholesky(covariance) @ rng.normal(size=(40, 4))
        levels = rng.normal(-40, 3, 4) - loss + errors
        found = estimate_log(model, at, np.where(levels < -100, NOT_HEARD, levels)).locations
        held += [np.hypot(*(routers[int(n)] - one[:2])) < one.radius for n, one in found.items()]
    print(f"{np.mean(held):.0%} of {len(held)} radii hold their router")
    assert len(held) > 140 and np.mean(held) > 0.85
