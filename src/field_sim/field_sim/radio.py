"""The signal of one router indoors, in dBm.

    f(x) = P₁ - 10 n log₁₀ max(d, 1 m) - W·(walls crossed) + s(x)

d is the distance to the router, and the shadowing s a Gaussian field with a squared-exponential
kernel.
"""

import numpy as np

from field_sim.random_field import RandomField
from field_sim.walls import count_crossings
from field_sim.world import World
from kdgp_core.arrays import Floats
from kdgp_core.model import Model


class RadioField:
    """Path loss, walls and shadowing. It does not change with time."""

    def __init__(self, world: World, bounds: tuple[float, ...], rng: np.random.Generator) -> None:
        self._world = world
        self._router = np.array(world.router or np.add(bounds[:2], bounds[2:]) / 2)
        unit = Model(bounds=bounds, signal_std=1.0, length_scale=world.shadowing_length)
        self._shadowing = RandomField(unit, rng)

    def at(self, step: int, points: Floats) -> Floats:
        """Return the signal at `points` (n, 2)."""
        return self._direct(points) + self._world.shadowing_std * self._shadowing.at(step, points)

    def on_grid(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return the signal on a grid, shaped (y, x)."""
        direct = self._direct(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
        shadowing = self._world.shadowing_std * self._shadowing.on_grid(step, x, y)
        return direct.reshape(shadowing.shape) + shadowing

    def _direct(self, points: Floats) -> Floats:
        world = self._world
        distance = np.maximum(np.hypot(*(points - self._router).T), 1.0)
        path_loss = 10 * world.path_loss_exponent * np.log10(distance)
        wall_loss = world.wall_loss * count_crossings(self._router, points, world.walls)
        return np.asarray(world.router_power - path_loss - wall_loss)
