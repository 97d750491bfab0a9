"""Maps on a regular grid, at a cost that hardly depends on its size.

A variance Φ(x)ᵀPΦ(x) is a sum of products of sines, so along each axis it is a cosine series
of order 2J. Its values on 2J + 1 nodes per axis fix it exactly, and two small matrix products
carry them to any grid.
"""

import functools
import itertools
import math

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.limits import check_grid
from kdgp_core.model import Model


def grid_axes(bounds: tuple[float, ...], cells: int) -> tuple[Floats, Floats]:
    """Return evenly spaced x and y from edge to edge, `cells` of them on the longer side."""
    check_grid(cells)
    x_min, y_min, x_max, y_max = bounds
    longer = max(x_max - x_min, y_max - y_min)
    x, y = (
        np.linspace(low, high, max(2, math.ceil(round(cells * (high - low) / longer, 6))))
        for low, high in ((x_min, x_max), (y_min, y_max))
    )
    return x, y


def grid_points(x: Floats, y: Floats) -> Floats:
    """Return the points (n, 2) of a grid, in the order of a flattened map."""
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


class Nodes:
    """Evaluates variances on the nodes, as arrays shaped (2J₂ + 1, 2J₁ + 1)."""

    def __init__(self, model: Model) -> None:
        self._model = model
        basis = model.basis
        self.angles = [(np.arange(2 * J + 1) + 0.5) * np.pi / (2 * J + 1) for J in basis.orders]
        self._along_x, self._along_y = (basis.sines(d, self.angles[d]) for d in (0, 1))
        first, second = basis.indices.T - 1
        self._scaled_y = self._along_y.T[second] * model.weight_std[:, None]  # (E, nodes)
        self._starts = np.searchsorted(first, np.arange(basis.orders[0] + 1))

    def quadratic_form(self, matrix: Floats) -> Floats:
        """Return Φᵀ√Λ M √ΛΦ for a symmetric M (E, E), in O(E^2.5)."""
        # Sum out the y factors first, for each pair j₁ ≤ j₁′. Symmetry gives the other half.
        order = self._along_x.shape[1]
        by_pair = np.zeros((order, order, len(self._along_y)))
        for j, (start, end) in enumerate(itertools.pairwise(self._starts.tolist())):
            products = matrix[start:end, start:].T @ self._scaled_y[start:end]
            products *= self._scaled_y[start:]
            np.add.reduceat(products, self._starts[j:-1] - start, out=by_pair[j, j:])
        by_pair[np.diag_indices(order)] /= 2
        return 2 * np.einsum("xj,jxy->yx", self._along_x, self._along_x @ by_pair)

    def squares(self, directions: Floats) -> Floats:
        """Return (Φᵀ√Λ q)² for each row q of `directions` (r, E), shaped (r, ...)."""
        tables = self._model.basis.table(directions * self._model.weight_std)
        return np.square(self._along_y @ tables @ self._along_x.T)


class Grid:
    """The part of a map that depends on the model alone. Maps are shaped (y, x)."""

    def __init__(self, model: Model, cells: int) -> None:
        self._model = model
        self.x, self.y = grid_axes(model.bounds, cells)
        basis = model.basis
        angles = [basis.angles(0, self.x), basis.angles(1, self.y)]
        self._along_x, self._along_y = (basis.sines(d, angles[d]) for d in (0, 1))
        self._from_x_nodes, self._from_y_nodes = map(_interpolator, nodes_of(model).angles, angles)
        self.captured_variance = (
            self._along_y**2 @ basis.table(model.weight_std**2) @ self._along_x.T**2
        )
        self.missed_variance = model.missed_variance(self.captured_variance)

    def mean(self, weights: Floats) -> Floats:
        """Return μ + Φᵀ√Λ u for weights u with a unit prior."""
        table = self._model.basis.table(weights * self._model.weight_std)
        return self._model.mean + self._along_y @ table @ self._along_x.T

    def interpolate(self, on_nodes: Floats) -> Floats:
        """Carry a variance from the nodes to the grid."""
        return self._from_y_nodes @ on_nodes @ self._from_x_nodes.T


def _interpolator(nodes: Floats, targets: Floats) -> Floats:
    orders = np.arange(len(nodes))
    weights = np.where(orders == 0, 1.0, 2.0) / len(nodes)
    return np.asarray(np.cos(np.outer(targets, orders)) * weights @ np.cos(np.outer(orders, nodes)))


# Sensors in one process share these: they hold geometry, and no readings.
nodes_of = functools.lru_cache(maxsize=4)(Nodes)
grid_of = functools.lru_cache(maxsize=4)(Grid)
