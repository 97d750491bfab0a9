"""The state once a sensor has moved: over all weights and offsets."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.kalman.anchors import Anchors, has_left, observation, stays_put
from kdgp_core.kalman.equations import correct, relax
from kdgp_core.kalman.grid import Grid, nodes_of
from kdgp_core.model import Model


@dataclass(frozen=True, eq=False)
class MovingState:
    """The mean of the E weights, followed by that of the offset of each sensor in `owners`.

    A sensor that has just moved will likely move again, and drop its offset. So `covariance`
    stops before the offsets that began in the last update. Their part is I - WᵀW, with that
    update's W in `gain`, and is worked out only for those that stay.
    """

    model: Model
    anchors: Anchors
    owners: Ints
    mean: Floats
    covariance: Floats
    gain: Floats

    @classmethod
    def whole(
        cls, model: Model, anchors: Anchors, mean: Floats, covariance: Floats
    ) -> "MovingState":
        """Return the state with these moments for the weights and every anchor's offset."""
        owners = anchors.ids if model.offsets else anchors.ids[:0]
        return cls(model, anchors, owners, mean, covariance, np.zeros((0, len(mean))))

    def relaxed(self, kept: float) -> "MovingState":
        """Let time pass, so that a share `kept` of the field remains."""
        mean, covariance = kept * self.mean, relax(self.covariance, kept)
        return dataclasses.replace(self, mean=mean, covariance=covariance, gain=kept * self.gain)

    def updated(self, ids: Ints, positions: Floats, values: Floats) -> "MovingState":
        """Condition on one centred reading per sensor, ordered by id."""
        model, size = self.model, self.model.basis.size
        anchors = self.anchors.including(ids, positions)
        slots = np.searchsorted(anchors.ids, ids)
        moved = has_left(model, anchors.positions[slots], positions)
        anchors = Anchors(anchors.ids, anchors.positions.copy())
        anchors.positions[slots[moved]] = positions[moved]
        if stays_put(model):
            positions = anchors.positions[slots]
        lasts = np.zeros(len(anchors.ids), dtype=bool)
        lasts[np.searchsorted(anchors.ids, self.owners)] = True
        lasts[slots[moved]] = False
        lasting, stays = anchors.ids[lasts], lasts[slots]
        begins = model.offsets & ~stays
        features, offset_std = observation(model, positions)
        offset_rows = size + np.searchsorted(lasting, ids[stays])

        def observe(matrix: Floats) -> Floats:
            product = features @ matrix[:size]
            product[stays] += offset_std[stays, None] * matrix[offset_rows]
            return product

        # A new offset is independent of all before, so to the rest it is just more noise.
        noise = model.noise_std**2 + begins * offset_std**2
        update = correct(*self.moments(lasting), observe, values, noise)
        new_gain = update.whitener[:, begins] * offset_std[begins]
        return MovingState(
            model,
            anchors,
            owners=np.concatenate([lasting, ids[begins]]),
            mean=np.concatenate([update.mean, update.surprise @ new_gain]),
            covariance=update.covariance,
            gain=np.hstack([update.gain, new_gain]),
        )

    def moments(self, owners: Ints) -> tuple[Floats, Floats]:
        """Return the mean and covariance of the weights and these sensors' offsets."""
        size = self.model.basis.size
        order = np.argsort(self.owners)
        offsets = size + order[np.searchsorted(self.owners, owners, sorter=order)]
        chosen = np.concatenate([np.arange(size), offsets])
        if np.array_equal(offsets, np.arange(size, len(self.covariance))):
            return self.mean[chosen], self.covariance
        columns = -(self.gain.T @ self.gain[:, offsets])
        columns[offsets, np.arange(len(offsets))] += 1
        stored = offsets < len(self.covariance)
        columns[: len(self.covariance), stored] = self.covariance[:, offsets[stored]]
        covariance = np.empty((len(chosen), len(chosen)))
        covariance[:size, :size] = self._weight_covariance()
        covariance[:size, size:], covariance[size:, :size] = columns[:size], columns[:size].T
        covariance[size:, size:] = (columns[offsets] + columns[offsets].T) / 2
        return self.mean[chosen], covariance

    def weights(self) -> Floats:
        """Return the mean of the weights."""
        return self.mean[: self.model.basis.size]

    def times_covariance(self, features: Floats) -> Floats:
        """Return ΦᵀP for each row of `features`."""
        return features @ self._weight_covariance()

    def variance_on(self, grid: Grid) -> Floats:
        """Return ΦᵀPΦ on a grid."""
        return grid.interpolate(nodes_of(self.model).quadratic_form(self._weight_covariance()))

    def _weight_covariance(self) -> Floats:
        return self.covariance[: self.model.basis.size, : self.model.basis.size]
