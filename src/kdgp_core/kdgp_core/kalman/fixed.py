"""The state while no sensor has moved: over the few directions that they can see."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.kalman.anchors import Anchors, Modes, has_left, modes_of, stays_put
from kdgp_core.kalman.equations import correct, relax
from kdgp_core.kalman.grid import Grid, nodes_of
from kdgp_core.kalman.moving import MovingState
from kdgp_core.model import Model


@dataclass(frozen=True, eq=False)
class FixedState:
    """Mean (r,) and covariance along the anchors' modes. All other directions are at the prior.

    The covariance is a diagonal (r,) until a step lacks some sensor, and (r, r) from then on.
    """

    model: Model
    anchors: Anchors
    mean: Floats
    covariance: Floats
    modes: Modes

    @classmethod
    def prior(cls, model: Model, anchors: Anchors) -> "FixedState":
        """Return the state before any reading."""
        modes = modes_of(model, anchors)
        return cls(model, anchors, np.zeros_like(modes.gains), np.ones_like(modes.gains), modes)

    def relaxed(self, kept: float) -> "FixedState":
        """Let time pass, so that a share `kept` of the field remains."""
        covariance = relax(self.covariance, kept)
        return dataclasses.replace(self, mean=kept * self.mean, covariance=covariance)

    def updated(self, ids: Ints, positions: Floats, values: Floats) -> "FilterState":
        """Condition on one centred reading per sensor, ordered by id."""
        anchors = self.anchors.including(ids, positions)
        slots = np.searchsorted(anchors.ids, ids)
        if self._any_moved(anchors.positions[slots], positions):
            return self._set_free().updated(ids, positions, values)
        state = self if anchors is self.anchors else self._widened(anchors)
        mean, covariance, modes = state.mean, state.covariance, state.modes
        noise_std = self.model.noise_std
        if covariance.ndim == 1 and len(ids) == len(anchors.ids):
            shrink = covariance / (modes.gains**2 * covariance + noise_std**2)
            mean = mean + shrink * modes.gains * (values @ modes.mixing - modes.gains * mean)
            covariance = shrink * noise_std**2
        else:
            dense = np.diag(covariance) if covariance.ndim == 1 else covariance
            rows = modes.mixing[slots] * modes.gains
            mean, covariance, *_ = correct(mean, dense, rows.dot, values, noise_std**2)
        return FixedState(self.model, anchors, mean, covariance, modes)

    def weights(self) -> Floats:
        """Return the mean of the weights."""
        return self.mean @ self.modes.weight_directions

    def times_covariance(self, features: Floats) -> Floats:
        """Return ΦᵀP for each row of `features`."""
        directions = self.modes.weight_directions
        return features - self.times_learnt(features @ directions.T) @ directions

    def variance_on(self, grid: Grid) -> Floats:
        """Return ΦᵀPΦ on a grid."""
        if self.covariance.ndim == 1:
            learnt = np.tensordot(1 - self.covariance, self.modes.squares, axes=1)
        else:
            directions = self.modes.weight_directions
            matrix = self.times_learnt(directions.T) @ directions
            learnt = nodes_of(self.model).quadratic_form(matrix)
        return grid.captured_variance - grid.interpolate(learnt)

    def times_learnt(self, rows: Floats) -> Floats:
        """Multiply by I - P, the covariance that readings have removed."""
        if self.covariance.ndim == 1:
            return rows * (1 - self.covariance)
        return rows - rows @ self.covariance

    def _any_moved(self, anchors: Floats, positions: Floats) -> bool:
        if stays_put(self.model):
            return bool(has_left(self.model, anchors, positions).any())
        return not np.array_equal(anchors, positions)

    def _expressed_in(self, change: Floats) -> tuple[Floats, Floats]:
        """Return mean and covariance in wider coordinates; `change` (d, r) maps modes to them."""
        learnt = self.times_learnt(change) @ change.T
        return change @ self.mean, np.eye(len(change)) - (learnt + learnt.T) / 2

    def _widened(self, anchors: Anchors) -> "FixedState":
        modes = modes_of(self.model, anchors)
        shared = modes.directions[:, self.anchors.places_in(anchors, self.model)]
        moments = self._expressed_in(shared @ self.modes.directions.T)
        return FixedState(self.model, anchors, *moments, modes)

    def _set_free(self) -> MovingState:
        moments = self._expressed_in(self.modes.directions.T)
        return MovingState.whole(self.model, self.anchors, *moments)


FilterState = FixedState | MovingState
