"""Where sensors stand, and the few directions of the state that fixed sensors can see."""

import functools
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.kalman.grid import nodes_of
from kdgp_core.model import Model

_NEAR = 0.05  # over this share of l, the field changes by about this share of σ_s


class Anchors(NamedTuple):
    """The position at which each sensor's offset began, ordered by sensor id."""

    ids: Ints
    positions: Floats

    def including(self, ids: Ints, positions: Floats) -> "Anchors":
        """Add the sensors that are new; the others keep their positions."""
        merged, first = np.unique(np.concatenate([self.ids, ids]), return_index=True)
        if len(merged) == len(self.ids):
            return self
        return Anchors(merged, np.concatenate([self.positions, positions])[first])

    def places_in(self, wider: "Anchors", model: Model) -> Ints:
        """Return where each entry of the state for these anchors sits in the state for `wider`."""
        weights = np.arange(model.basis.size)
        if not model.offsets:
            return weights
        return np.concatenate([weights, model.basis.size + np.searchsorted(wider.ids, self.ids)])


def has_left(model: Model, anchors: Floats, positions: Floats) -> np.ndarray:
    """Tell for each sensor whether it is too far from where its offset began to keep it."""
    radius = model.offset_radius or _NEAR * model.length_scale
    return np.hypot(*(positions - anchors).T) > radius


def stays_put(model: Model) -> bool:
    """Tell whether a sensor counts as standing where its offset began, until it has left.

    Otherwise the jitter of a fix would pass for a slope, measured free of the offset.
    """
    return model.receiver_variance >= (_NEAR * model.signal_std) ** 2


def observation(model: Model, positions: Floats) -> tuple[Floats, Floats]:
    """Return how readings see a state with a unit prior: the weights (n, E), their offset (n,)."""
    features = model.features(positions)
    missed = model.missed_variance(np.einsum("ne,ne->n", features, features))
    return features, np.sqrt(model.receiver_variance + missed)


class Modes:
    """The singular value decomposition Hᵀ = U diag(s) V of R fixed sensors.

    Readings inform only the r ≤ R directions in V. When all sensors report, Uᵀy reads each
    direction on its own, and the Kalman filter falls apart into r scalar ones.
    """

    def __init__(self, model: Model, positions: Floats) -> None:
        self._model = model
        features, offset_std = observation(model, positions)
        rows = np.hstack([features, np.diag(offset_std)]) if model.offsets else features
        self.mixing, self.gains, self.directions = np.linalg.svd(rows, full_matrices=False)
        self.weight_directions = self.directions[:, : model.basis.size]

    @functools.cached_property
    def squares(self) -> Floats:
        """Each direction's share of the variance map, on the nodes."""
        return nodes_of(self._model).squares(self.weight_directions)


def modes_of(model: Model, anchors: Anchors) -> Modes:
    """Return the modes of a layout. Sensors in one process share them."""
    return _cached_modes(model, anchors.positions.tobytes())


@functools.lru_cache(maxsize=4)
def _cached_modes(model: Model, positions: bytes) -> Modes:
    return Modes(model, np.frombuffer(positions).reshape(-1, 2))
