"""Noisy readings of a simulated field.

    y = f(x, step) + b(sensor, x) + noise(sensor, step)

Each random term has its own generator, seeded by its arguments. A reading therefore does not
depend on which others were taken, or in what order.
"""

import enum
import functools
from typing import Protocol

import numpy as np

from field_sim.placement import place
from field_sim.plume import Plume
from field_sim.radio import RadioField
from field_sim.random_field import RandomField
from field_sim.world import World
from kdgp_core.arrays import Floats, as_points
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.reading import Reading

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

    def __init__(self, world: World, model: Model) -> None:
        self._seed = world.seed
        self._model = model
        self._positions = place(world, model.bounds, self._random(_Stream.PLACEMENT))
        self.sensors = len(self._positions)
        self.field = _make_field(world, model, self._random(_Stream.FIELD))

    def positions(self, step: int) -> Floats:
        """Return where each sensor was placed, shaped (sensors, 2)."""
        return self._positions.copy()

    def readings(self, step: int) -> list[Reading]:
        """Return every sensor's reading at its own place."""
        values = self.field.at(step, self._positions) + self._offsets + self._noise(step)
        rows = np.column_stack([self._positions, values]).tolist()
        return [Reading(step, sensor, *row) for sensor, row in enumerate(rows)]

    def read(self, step: int, sensor: int, x: float, y: float) -> Reading:
        """Return what `sensor` reads at (x, y)."""
        if not 0 <= sensor < self.sensors:
            raise InputError(f"there is no sensor {sensor}; ids run from 0 to {self.sensors - 1}")
        value = self.field.at(step, as_points((x, y)))[0] + self._offset(sensor, x, y)
        return Reading(step, sensor, float(x), float(y), float(value + self._noise(step)[sensor]))

    def truth(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return the field without offsets or noise, shaped (y, x)."""
        return self.field.on_grid(step, np.asarray(x, dtype=float), np.asarray(y, dtype=float))

    @functools.cached_property
    def _offsets(self) -> Floats:
        return np.array([self._offset(r, x, y) for r, (x, y) in enumerate(self._positions)])

    def _offset(self, sensor: int, x: float, y: float) -> float:
        x_min, y_min, x_max, y_max = self._model.bounds
        width = _OFFSET_CELL * max(x_max - x_min, y_max - y_min)
        cell = (round(distance / width) % 2**32 for distance in (x - x_min, y - y_min))
        return self._random(_Stream.OFFSET, sensor, *cell).normal(0, self._model.offset_std)

    def _noise(self, step: int) -> Floats:
        return self._random(_Stream.NOISE, step).normal(0, self._model.noise_std, self.sensors)

    def _random(self, stream: _Stream, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream, *keys])


def _make_field(world: World, model: Model, rng: np.random.Generator) -> Field:
    if world.field == "plume":
        return Plume(model.bounds, world.plume_strength, world.plume_rate * model.step_period)
    if world.field == "radio":
        return RadioField(world, model.bounds, rng)
    return RandomField(model, rng)
