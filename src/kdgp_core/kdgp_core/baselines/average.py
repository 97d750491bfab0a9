"""Average consensus.

    X_r ← X_r + γ Σ_j (X_j - X_r)   over the neighbours j that r hears

With γ below 1 / (largest degree), on a connected graph whose links all work both ways, every
X_r tends to the mean of the starting values.
"""

import numpy as np

from kdgp_core.arrays import Floats


def step_size(links: Floats) -> float:
    """Return γ = 1 / (largest degree + 1) for an adjacency matrix (R, R)."""
    return float(1 / (links.sum(axis=1).max() + 1))


def mixing_matrix(heard: Floats, gamma: float) -> Floats:
    """Return W (..., R, R) of one round X ← W X. `heard[..., r, j]` is 1 if r hears j, else 0."""
    return np.asarray(
        gamma * heard + np.eye(heard.shape[-1]) * (1 - gamma * heard.sum(-1))[..., None]
    )
