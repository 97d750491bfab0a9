"""Puts sensors on the site."""

import math

import numpy as np

from field_sim.world import DEFAULT_SENSORS, World
from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.geometry.bounds import within
from kdgp_core.geometry.floor_plan import OCCUPIED, UNKNOWN, FloorPlan
from kdgp_core.geometry.walls import Walls

_JITTER = 0.25  # of a grid cell, either way
_ATTEMPTS = 200
_ATTEMPTS_INDOORS = 150  # then a plan with hardly any free cell has its unknown ones used


def place(
    world: World, bounds: tuple[float, ...], rng: np.random.Generator, plan: FloorPlan | None
) -> Floats:
    """Return the position of each sensor, shaped (n, 2)."""
    if world.positions:
        return _listed(world.positions, bounds)
    count = world.sensors or DEFAULT_SENSORS
    corner, size = np.array(bounds[:2]), np.subtract(bounds[2:], bounds[:2])
    if world.placement == "grid":
        centres, cells = _grid(count, size[1] / size[0])
        reach = _JITTER * cells
    else:
        centres = reach = np.full((count, 2), 0.5)

    positions = np.empty((count, 2))
    pending = np.arange(count)
    walls = Walls(world.walls, plan)
    for attempt in range(_ATTEMPTS):
        low, high = (np.clip(centres + sign * reach, 0, 1)[pending] for sign in (-1, 1))
        positions[pending] = corner + size * rng.uniform(low, high)
        unfit = walls.distance(positions[pending]) < world.wall_clearance
        if plan:
            ground = plan.occupancy_at(positions[pending])
            unfit |= (ground == OCCUPIED) | ((ground == UNKNOWN) & (attempt < _ATTEMPTS_INDOORS))
        pending = pending[unfit]
        if not len(pending):
            return positions
        reach = 1.1 * reach  # a wall may fill a whole cell
    raise InputError(
        f"no room for sensors {world.wall_clearance:g} away from every wall; lower wall_clearance"
    )


def _grid(count: int, aspect: float) -> tuple[Floats, Floats]:
    """Cut the unit square into rows of cells of equal area. Return their centres and sizes."""
    rows = min(max(round(math.sqrt(count * aspect)), 1), count)
    starts = np.arange(rows + 1) * count // rows
    lengths = np.diff(starts)
    first, length = np.repeat(starts[:-1], lengths), np.repeat(lengths, lengths)
    x, y = (np.arange(count) - first + 0.5) / length, (first + length / 2) / count
    return np.column_stack([x, y]), np.column_stack([1 / length, length / count])


def _listed(coordinates: tuple[float, ...], bounds: tuple[float, ...]) -> Floats:
    positions = np.reshape(coordinates, (-1, 2))
    outside = ~within(bounds, positions)
    if outside.any():
        sensor = int(np.argmax(outside))
        x, y = positions[sensor]
        raise InputError(
            f"sensor {sensor} at ({x:.10g}, {y:.10g}) is outside the site {list(bounds)}; "
            "move it or widen bounds"
        )
    return positions
