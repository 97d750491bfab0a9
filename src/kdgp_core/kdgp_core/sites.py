"""Where sensors stand, and the few directions of the state that fixed sensors can see."""

import functools
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.grid import nodes_of
from kdgp_core.model import Model


class Sites(NamedTuple):
    """The position at which each sensor's offset began, ordered by sensor id."""

    ids: Ints
    positions: Floats

    def including(self, ids: Ints, positions: Floats) -> "Sites":
        """Add the sensors that are new; the others keep their positions."""
        merged, first = np.unique(np.concatenate([self.ids, ids]), return_index=True)
        if len(merged) == len(self.ids):
            return self
        return Sites(merged, np.concatenate([self.positions, positions])[first])


class Observation:
    """Hᵀ for the state (weights, offsets), scaled so that the state's prior is N(0, I).

    Reading i sees all weights and, unless this is the paper's filter, offset `slots[i]`.
    """

    def __init__(self, model: Model, positions: Floats, slots: Ints) -> None:
        self.features = model.features(positions)
        missed = model.missed_variance(np.einsum("ne,ne->n", self.features, self.features))
        self.offset_std = np.sqrt(model.offset_std**2 + missed)
        self._model = model
        self._slots = slots

    def __call__(self, matrix: Floats) -> Floats:
        """Return Hᵀ times `matrix`, without multiplying by the offsets' many zeros."""
        size = self._model.basis.size
        product = self.features @ matrix[:size]
        if self._model.offsets:
            product += self.offset_std[:, None] * matrix[size + self._slots]
        return product


class Modes:
    """The singular value decomposition Hᵀ = U diag(s) V of R fixed sensors.

    Readings inform only the r ≤ R directions in V. When all sensors report, Uᵀy reads each
    direction on its own, and the Kalman filter falls apart into r scalar ones.
    """

    def __init__(self, model: Model, positions: Floats) -> None:
        self._model = model
        seen = Observation(model, positions, np.arange(len(positions)))
        rows = (
            np.hstack([seen.features, np.diag(seen.offset_std)]) if model.offsets else seen.features
        )
        self.mixing, self.gains, self.directions = np.linalg.svd(rows, full_matrices=False)
        self.weight_directions = self.directions[:, : model.basis.size]

    @functools.cached_property
    def squares(self) -> Floats:
        """Each direction's share of the variance map, on the nodes."""
        return nodes_of(self._model).squares(self.weight_directions)


def modes_of(model: Model, sites: Sites) -> Modes:
    """Return the modes of a layout. Sensors in one process share them."""
    return _cached_modes(model, sites.positions.tobytes())


@functools.lru_cache(maxsize=4)
def _cached_modes(model: Model, positions: bytes) -> Modes:
    return Modes(model, np.frombuffer(positions).reshape(-1, 2))
