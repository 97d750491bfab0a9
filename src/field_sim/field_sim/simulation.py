"""Noisy readings of a simulated field.

    y = f(x, step) + b(sensor, x) + noise(sensor, step)

That holds for each transmitter, and below the sensors' sensitivity y is NOT_HEARD.
Each random term has its own generator, seeded by its arguments. A reading therefore does not
depend on which others were taken, or in what order.
"""

import enum
import functools
from typing import Protocol

import numpy as np

from field_sim.placement import place
from field_sim.plan_walls import PlanWalls
from field_sim.plume import Plume
from field_sim.radio import RadioField, place_routers
from field_sim.random_field import RandomField
from field_sim.world import World
from kdgp_core.arrays import Floats, as_points
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD, Levels, Reading

# An offset holds within a square this share of the site wide, so it survives a pose's jitter.
_OFFSET_CELL = 1 / 200


class Field(Protocol):
    """A true field."""

    def at(self, step: int, points: Floats) -> Floats:
        """Return the values at `points` (n, 2)."""

    def on_grid(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return the values on a grid, shaped (y, x)."""


class _Stream(enum.IntEnum):
    FIELD = 1
    PLACEMENT = 2
    NOISE = 3
    OFFSET = 4


class Simulation:
    """A `Source` with fixed sensors, which can also be read anywhere else."""

    steps = None
    moving = False

    def __init__(self, world: World, model: Model, plan: FloorPlan | None = None) -> None:
        self._seed = world.seed
        self._model = model
        self._sensitivity = world.sensitivity or model.floor or NOT_HEARD
        self._positions = place(world, model.bounds, self._random(_Stream.PLACEMENT), plan)
        self.sensors = len(self._positions)
        self.routers = place_routers(world, model) if world.field == "radio" else {}
        self.fields = _make_fields(world, model, plan, self._random(_Stream.FIELD))
        self.changes = world.field == "plume" or (world.field == "gp" and model.time_scale > 0)
        self._latest: tuple[tuple[int, bytes, bytes], Floats] | None = None

    def positions(self, step: int) -> Floats:
        """Return where each sensor was placed, shaped (sensors, 2)."""
        return self._positions.copy()

    def readings(self, step: int) -> list[Reading]:
        """Return every sensor's reading at its own place."""
        levels = self._at(step, self._positions) + self._offsets + self._noise(step)
        rows = zip(self._positions.tolist(), self._heard(levels), strict=True)
        return [Reading(step, sensor, x, y, value) for sensor, ((x, y), value) in enumerate(rows)]

    def read(self, step: int, sensor: int, x: float, y: float) -> Reading:
        """Return what `sensor` reads at (x, y)."""
        if not 0 <= sensor < self.sensors:
            raise InputError(f"there is no sensor {sensor}; ids run from 0 to {self.sensors - 1}")
        levels = self._at(step, as_points((x, y))) + self._offset(sensor, x, y)
        [value] = self._heard(levels + self._noise(step)[sensor])
        return Reading(step, sensor, float(x), float(y), value)

    def truth(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return the strongest field without offsets or noise, shaped (y, x)."""
        return self.truths(step, x, y).max(axis=0)

    def truths(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return each transmitter's field, also below the floor, shaped (transmitter, y, x)."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        question = step if self.changes else 0, x.tobytes(), y.tobytes()
        if self._latest is None or self._latest[0] != question:
            self._latest = question, np.array([field.on_grid(step, x, y) for field in self.fields])
        return self._latest[1].copy()

    def _at(self, step: int, points: Floats) -> Floats:
        return np.column_stack([field.at(step, points) for field in self.fields])

    def _heard(self, levels: Floats) -> list[Levels]:
        rows = np.where(levels < self._sensitivity, NOT_HEARD, levels).tolist()
        return [tuple(row) if len(row) > 1 else row[0] for row in rows]

    @functools.cached_property
    def _offsets(self) -> Floats:
        return np.array([self._offset(r, x, y) for r, (x, y) in enumerate(self._positions)])

    def _offset(self, sensor: int, x: float, y: float) -> Floats:
        x_min, y_min = self._model.bounds[:2]
        width = _OFFSET_CELL * self._model.extent
        cell = (round(distance / width) % 2**32 for distance in (x - x_min, y - y_min))
        rng = self._random(_Stream.OFFSET, sensor, *cell)
        return rng.normal(0, self._model.offset_std, len(self.fields))

    def _noise(self, step: int) -> Floats:
        shape = len(self.fields), self.sensors  # one more transmitter changes no other's noise
        return self._random(_Stream.NOISE, step).normal(0, self._model.noise_std, shape).T

    def _random(self, stream: _Stream, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream, *keys])


def _make_fields(
    world: World, model: Model, plan: FloorPlan | None, rng: np.random.Generator
) -> list[Field]:
    if world.field == "radio":
        walls = PlanWalls(plan) if plan else None
        routers = place_routers(world, model).values()
        return [RadioField(world, router, model.bounds, rng, walls) for router in routers]
    if world.field == "gp":
        return [RandomField(model, rng) for _ in model.names]
    if len(model.names) > 1:
        raise InputError("the plume has one source; set field to radio for several transmitters")
    return [Plume(model.bounds, world.plume_strength, world.plume_rate * model.step_period)]
