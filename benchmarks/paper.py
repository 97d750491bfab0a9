"""The baseline: the paper's equations written directly in NumPy, with the grid's basis cached."""

import numpy as np

from kdgp_core import Model
from kdgp_core.arrays import Floats
from kdgp_core.kalman.grid import grid_axes, grid_points


class PaperFilter:
    def __init__(self, model: Model, cells: int) -> None:
        self.model = model
        self.prior = np.diag(model.weight_std**2)
        self.m, self.P = np.zeros(model.basis.size), self.prior
        self.points = grid_points(*grid_axes(model.bounds, cells))
        self.grid = model.basis(self.points)

    def step(self, H: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Predict, update with H (E, R) as consensus left it, and return both maps."""
        a = self.model.persistence
        m, P = a * self.m, a**2 * self.P + (1 - a**2) * self.prior
        PH = P @ H
        S = H.T @ PH + self.model.noise_std**2 * np.eye(len(y))
        K = np.linalg.solve(S, PH.T).T
        self.m, self.P = m + K @ (y - H.T @ m), P - K @ S @ K.T
        return self.grid @ self.m, np.einsum("ne,ne->n", self.grid @ self.P, self.grid)
