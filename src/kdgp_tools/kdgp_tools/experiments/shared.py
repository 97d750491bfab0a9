"""What the experiments have in common: inputs, the paper's stop rule and tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from field_sim.simulation import Simulation
from field_sim.world import World
from kdgp_core.arrays import Floats
from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.kalman.grid import grid_axes, grid_points
from kdgp_core.model import Model
from kdgp_tools.processes.graph import connecting_range
from kdgp_tools.processes.resources import share_dir

CELLS = 50  # errors are taken on this many points along each side
_THRESHOLD = 0.01
_QUIET_ROUNDS = 3


class Trial:
    """A shipped scenario's readings, as `values` (steps, R) at `positions` (R, 2)."""

    def __init__(self, scenario: str, **overrides: Any) -> None:
        settings = read_parameters(share_dir() / "config" / "scenarios" / f"{scenario}.yaml")
        settings.update(overrides)
        world, self.model = World.pick(settings), Model.pick(settings)
        self._source = Simulation(world, self.model)
        self._axes = grid_axes(self.model.bounds, CELLS)
        self.grid = grid_points(*self._axes)
        self.positions = self._source.positions(1)
        steps = range(1, world.steps + 1)
        self.values = np.array([[r.value for r in self._source.readings(step)] for step in steps])

    def truth(self, step: int) -> Floats:
        """Return the true field at the points of `grid`."""
        return self._source.truth(step, *self._axes).ravel()


def adjacency(positions: Floats) -> Floats:
    """Return the adjacency matrix at the radio range that a swarm would choose."""
    in_range = cdist(positions, positions) <= connecting_range(positions)
    return np.asarray(in_range - np.eye(len(positions)))


def rmse(first: Floats, second: Floats) -> float:
    """Return the root mean square of the difference."""
    return float(np.sqrt(np.mean((first - second) ** 2)))


def has_converged(changes: Sequence[float]) -> bool:
    """The paper's rule, given for each round so far the largest RMSE by which a sensor changed."""
    return len(changes) >= _QUIET_ROUNDS and max(changes[-_QUIET_ROUNDS:]) < _THRESHOLD


def table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table, with three significant digits in each float."""
    lines = [
        "| " + " | ".join(_cell(value) for value in row) + " |"
        for row in (header, ["---"] * len(header), *rows)
    ]
    return "\n".join([title, "", *lines])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:#.3g}".rstrip(".") if value else "0"
    return str(value)
