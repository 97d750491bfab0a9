"""The Kalman-filter Gaussian process: what every sensor runs, and a library on its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats, as_points, as_values
from kdgp_core.errors import InputError
from kdgp_core.kalman.anchors import Anchors
from kdgp_core.kalman.fixed import FilterState, FixedState
from kdgp_core.kalman.grid import grid_of
from kdgp_core.limits import MAX_SENSORS, check_size, filter_bytes
from kdgp_core.model import Model

_POINTS_AT_ONCE = 2048


class GridMap(NamedTuple):
    """Mean and variance shaped (y, x), with the grid's axes."""

    x: Floats
    y: Floats
    mean: Floats
    variance: Floats


class KalmanGP:
    """A Gaussian process that takes readings step by step, at a cost that does not grow.

    >>> gp = KalmanGP(Model(bounds=(0, 0, 10, 10), mean=-60, length_scale=3))
    >>> gp.update([(2, 3), (7, 5)], [-48.0, -66.0])
    >>> mean, variance = gp.predict([(3, 3)])
    """

    def __init__(self, model: Model, state: FilterState | None = None) -> None:
        if not model.is_papers:
            raise InputError(
                "KalmanGP takes a given model of one transmitter; leave out learn, transmitters "
                "and located, or use kdgp_tools.mapping.map_log"
            )
        self.model = model
        self.state = state  # None is the prior

    def advance(self, steps: float = 1) -> None:
        """Let time pass, which is the Kalman prediction: m ← a·m, P ← a²P + (1 - a²)Λ."""
        if not steps >= 0:
            raise InputError(f"cannot advance by {steps} steps; give a number from 0 up")
        kept = self.model.persistence**steps
        if self.state is not None and kept < 1:
            self.state = self.state.relaxed(kept)

    def update(
        self, positions: ArrayLike, values: ArrayLike, sensors: ArrayLike | None = None
    ) -> None:
        """Take one reading per sensor: `positions` (n, 2), `values` (n,).

        `sensors` (n,) holds the ids that tie each reading to its offset, by default 0 … n - 1.
        """
        points = as_points(positions)
        count = len(points)
        centred = as_values(values, count) - self.model.mean
        check_size(
            "the number of readings in one update",
            count,
            MAX_SENSORS,
            filter_bytes(self.model.basis.size, count),
        )
        given = np.arange(count) if sensors is None else np.asarray(sensors, dtype=int).ravel()
        ids, order = np.unique(given, return_index=True)
        if not len(ids) == len(given) == count:
            raise InputError("sensors do not match the readings; give each reading its own id")
        inside = self.model.basis.contains(points)
        if not inside.all():
            x, y = points[np.argmin(inside)]
            raise InputError(f"({x:g}, {y:g}) is outside {list(self.model.bounds)}; widen bounds")
        if count:
            points = points[order]
            state = self.state or FixedState.prior(self.model, Anchors(ids, points))
            self.state = state.updated(ids, points, centred[order])

    def predict(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        """Return the field's mean and variance at `positions` (n, 2).

        Outside the basis's box they are the prior's.
        """
        model = self.model
        points = as_points(positions)
        mean = np.full(len(points), model.mean)
        variance = np.full(len(points), model.signal_std**2)
        inside = np.flatnonzero(model.basis.contains(points))
        for start in range(0, len(inside), _POINTS_AT_ONCE):
            batch = inside[start : start + _POINTS_AT_ONCE]
            features = model.features(points[batch])
            remaining = captured = (features**2).sum(axis=1)
            if self.state is not None:
                mean[batch] += features @ self.state.weights()
                remaining = np.maximum(
                    (self.state.times_covariance(features) * features).sum(1), 0.0
                )
            variance[batch] = remaining + model.missed_variance(captured)
        return mean, variance

    def map(self, cells: int = 100) -> GridMap:
        """Return the estimate over the site, with `cells` points along its longer side."""
        grid = grid_of(self.model, cells)
        if self.state is None:
            weights, remaining = np.zeros(self.model.basis.size), grid.captured_variance
        else:
            weights, remaining = self.state.weights(), self.state.variance_on(grid)
        variance = np.maximum(remaining, 0.0) + grid.missed_variance
        return GridMap(grid.x.copy(), grid.y.copy(), grid.mean(weights), variance)
