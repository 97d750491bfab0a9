"""The signal of one router indoors, in dBm.

    f(x) = P₁ - 10 n log₁₀ max(d, 1 m) - W·(walls crossed) + s(x)

d is the distance to the router, and the shadowing s a Gaussian field with a squared-exponential
kernel.
"""

import numpy as np

from field_sim.plan_walls import Fan, PlanWalls
from field_sim.random_field import RandomField
from field_sim.walls import count_crossings
from field_sim.world import World
from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.kalman.grid import grid_points
from kdgp_core.model import Model


class RadioField:
    """Path loss, walls and shadowing, of the router at `router`. It does not change with time."""

    def __init__(
        self,
        world: World,
        router: tuple[float, ...],
        bounds: tuple[float, ...],
        rng: np.random.Generator,
        plan_walls: PlanWalls | None = None,
    ) -> None:
        self._world = world
        self._router = np.array(router)
        self._fan = Fan(plan_walls, self._router) if plan_walls else None
        unit = Model(bounds=bounds, signal_std=1.0, length_scale=world.shadowing_length)
        self._shadowing = RandomField(unit, rng)

    def at(self, step: int, points: Floats) -> Floats:
        """Return the signal at `points` (n, 2)."""
        return self._direct(points) + self._world.shadowing_std * self._shadowing.at(step, points)

    def on_grid(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return the signal on a grid, shaped (y, x)."""
        direct = self._direct(grid_points(x, y))
        shadowing = self._world.shadowing_std * self._shadowing.on_grid(step, x, y)
        return direct.reshape(shadowing.shape) + shadowing

    def _direct(self, points: Floats) -> Floats:
        world = self._world
        distance = np.maximum(np.hypot(*(points - self._router).T), 1.0)
        path_loss = 10 * world.path_loss_exponent * np.log10(distance)
        walls = count_crossings(self._router, points, world.walls)
        if self._fan:
            walls += self._fan.crossings(points)
        return np.asarray(world.router_power - path_loss - world.wall_loss * walls)


def place_routers(world: World, model: Model) -> dict[str, tuple[float, ...]]:
    """Return each transmitter's x, y: from `router`, or else from where the model locates it."""
    names, listed = model.names, len(world.router) // 2
    if listed == len(names):
        return {name: world.router[2 * at : 2 * at + 2] for at, name in enumerate(names)}
    if not listed and len(model.located) == len(names):
        return {name: model.known_positions[name] for name in names}
    if not listed and len(names) == 1:
        return {names[0]: tuple((np.add(model.bounds[:2], model.bounds[2:]) / 2).tolist())}
    raise InputError(
        f"router has {listed} position(s) for {len(names)} transmitter(s); "
        "give router an x, y for each name in transmitters"
    )
