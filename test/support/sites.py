"""Small radio sites, fed straight to the estimator."""

import numpy as np

from kdgp_core import Model
from kdgp_core.estimator import EstimatorState
from kdgp_core.kalman.grid import grid_points

BOUNDS = (0, 0, 30, 20)
GIVEN = {
    "kernel": "matern52", "mean": -65, "signal_std": 9, "length_scale": 8, "offset_std": 2,
    "noise_std": 1,
}  # fmt: skip
GRID = grid_points(np.linspace(1, 29, 15), np.linspace(1, 19, 10))


def site(given=False, **values):
    return Model.learning({"bounds": BOUNDS, **(GIVEN if given else {}), **values})


def level(points, router=(8, 6), exponent=3.0):
    ripple = 3 * np.sin(points[:, 0] / 3) * np.cos(points[:, 1] / 2.5)
    return -35 - 10 * exponent * np.log10(np.hypot(*(points - router).T) + 1) + ripple


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(2, (28, 18), (count, 2))


def scans(positions, levels, steps, noise=1.0, seed=0):
    """Return a step's rows for each step, from sensors that stand at `positions`."""
    rng, levels = np.random.default_rng(seed), np.reshape(levels, (len(positions), -1))
    return [
        np.hstack([positions, levels + noise * rng.normal(size=levels.shape)]) for _ in range(steps)
    ]


def tours(robots, steps):
    """Return positions (step, robot, 2) on straight legs between random goals."""
    rng = np.random.default_rng(0)
    at, goal, path = scattered(robots), scattered(robots, seed=1), []
    for _ in range(steps):
        away = np.hypot(*(goal - at).T)[:, None]
        at = at + 0.9 * (goal - at) / np.maximum(away, 1)
        goal = np.where(away < 1, rng.uniform(1, (29, 19), (robots, 2)), goal)
        path.append(at)
    return np.array(path)


def play(model, steps, start=None, sensors=slice(None)):
    state = start or EstimatorState.empty(model, 8.0)
    for rows in steps:
        ids = np.arange(len(rows))[sensors]
        state = state.after(state.step + 1, ids, rows[sensors])
    return state


def score(state, truth):
    """Return the RMSE and the coverage of the 95% intervals on `GRID`."""
    mean, variance = state.estimate().predict(GRID)
    return np.sqrt(np.mean((mean - truth) ** 2)), np.mean(abs(mean - truth) < 1.96 * variance**0.5)
