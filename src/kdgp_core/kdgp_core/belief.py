"""The filter's Gaussian belief about weights and offsets, in two forms.

`FixedBelief` lives in the R directions that fixed sensors can see, and `MovingBelief` in the
whole state. Both scale the state so that its prior is N(0, I). Neither changes in place, so
keeping an old belief costs no copy.
"""

from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.grid import Grid, nodes_of
from kdgp_core.kalman import correct
from kdgp_core.model import Model
from kdgp_core.sites import Modes, Observation, Sites, modes_of


@dataclass(frozen=True, eq=False)
class MovingBelief:
    """Mean (E + R,) and covariance of the E weights followed by one offset per site."""

    model: Model
    sites: Sites
    mean: Floats
    covariance: Floats

    def updated(self, ids: Ints, positions: Floats, values: Floats) -> "MovingBelief":
        """Condition on one centred reading per sensor."""
        model = self.model
        sites = self.sites.including(ids, positions)
        mean, covariance = self.widened(sites)
        slots = np.searchsorted(sites.ids, ids)
        radius = model.offset_radius or model.length_scale / 20
        moved = np.hypot(*(positions - sites.positions[slots]).T) > radius
        if model.offsets and moved.any():
            sites = Sites(sites.ids, sites.positions.copy())
            sites.positions[slots[moved]] = positions[moved]
            renewed = model.basis.size + slots[moved]
            mean, covariance = mean.copy(), covariance.copy()
            mean[renewed] = covariance[renewed] = covariance[:, renewed] = 0.0
            covariance[renewed, renewed] = 1.0
        seen = Observation(model, positions, slots)
        return MovingBelief(model, sites, *correct(mean, covariance, seen, values, model.noise_std))

    def widened(self, sites: Sites) -> tuple[Floats, Floats]:
        """Return mean and covariance with a fresh offset for each site that is new."""
        if sites is self.sites or not self.model.offsets:
            return self.mean, self.covariance
        size = self.model.basis.size + len(sites.ids)
        kept = _places(self.model, self.sites, sites)
        mean, covariance = np.zeros(size), np.eye(size)
        mean[kept] = self.mean
        covariance[np.ix_(kept, kept)] = self.covariance
        return mean, covariance

    def weights(self) -> Floats:
        """Return the mean of the weights."""
        return self.mean[: self.model.basis.size]

    def variance_at(self, features: Floats) -> Floats:
        """Return ΦᵀPΦ for each row of `features`."""
        size = self.model.basis.size
        return np.asarray(((features @ self.covariance[:size, :size]) * features).sum(axis=1))

    def variance_on(self, grid: Grid) -> Floats:
        """Return ΦᵀPΦ on a grid."""
        size = self.model.basis.size
        return grid.interpolate(nodes_of(self.model).quadratic_form(self.covariance[:size, :size]))


@dataclass(frozen=True, eq=False)
class FixedBelief:
    """Mean (r,) and covariance along the sites' modes. All other directions are at the prior.

    The covariance is a diagonal (r,) until a step lacks some sensor, and (r, r) from then on.
    """

    model: Model
    sites: Sites
    mean: Floats
    covariance: Floats
    modes: Modes

    @classmethod
    def prior(cls, model: Model, sites: Sites) -> "FixedBelief":
        """Return the belief before any reading."""
        modes = modes_of(model, sites)
        return cls(model, sites, np.zeros_like(modes.gains), np.ones_like(modes.gains), modes)

    def updated(self, ids: Ints, positions: Floats, values: Floats) -> "Belief":
        """Condition on one centred reading per sensor, ordered by id."""
        sites = self.sites.including(ids, positions)
        slots = np.searchsorted(sites.ids, ids)
        if not np.array_equal(sites.positions[slots], positions):
            return self._set_free().updated(ids, positions, values)
        belief = self if sites is self.sites else self._widened(sites)
        mean, covariance, modes = belief.mean, belief.covariance, belief.modes
        noise_std = self.model.noise_std
        if covariance.ndim == 1 and len(ids) == len(sites.ids):
            shrink = covariance / (modes.gains**2 * covariance + noise_std**2)
            mean = mean + shrink * modes.gains * (values @ modes.mixing - modes.gains * mean)
            covariance = shrink * noise_std**2
        else:
            dense = np.diag(covariance) if covariance.ndim == 1 else covariance
            rows = modes.mixing[slots] * modes.gains
            mean, covariance = correct(mean, dense, rows.dot, values, noise_std)
        return FixedBelief(self.model, sites, mean, covariance, modes)

    def weights(self) -> Floats:
        """Return the mean of the weights."""
        return self.mean @ self.modes.weight_directions

    def variance_at(self, features: Floats) -> Floats:
        """Return ΦᵀPΦ for each row of `features`."""
        along = features @ self.modes.weight_directions.T
        return np.asarray(
            (features**2).sum(axis=1) - (self.times_learnt(along) * along).sum(axis=1)
        )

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

    def _expressed_in(self, change: Floats) -> tuple[Floats, Floats]:
        """Return mean and covariance in wider coordinates; `change` (d, r) maps modes to them."""
        learnt = self.times_learnt(change) @ change.T
        return change @ self.mean, np.eye(len(change)) - (learnt + learnt.T) / 2

    def _widened(self, sites: Sites) -> "FixedBelief":
        modes = modes_of(self.model, sites)
        shared = modes.directions[:, _places(self.model, self.sites, sites)]
        moments = self._expressed_in(shared @ self.modes.directions.T)
        return FixedBelief(self.model, sites, *moments, modes)

    def _set_free(self) -> MovingBelief:
        return MovingBelief(self.model, self.sites, *self._expressed_in(self.modes.directions.T))


Belief = FixedBelief | MovingBelief


def _places(model: Model, old: Sites, new: Sites) -> Ints:
    """Return where each entry of the state for `old` sits in the state for `new`."""
    weights = np.arange(model.basis.size)
    if not model.offsets:
        return weights
    return np.concatenate([weights, model.basis.size + np.searchsorted(new.ids, old.ids)])
