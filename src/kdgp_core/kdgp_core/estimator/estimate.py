"""What a sensor believes about the site."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats
from kdgp_core.estimator.site_map import ModelInUse, SiteMap
from kdgp_core.kalman.filter import GridMap, KalmanGP
from kdgp_core.reading import NOT_HEARD


class Estimate(Protocol):
    """It never changes, so another thread may read it. Variances are the field's."""

    @property
    def models(self) -> Sequence[ModelInUse]:
        """Each transmitter's model."""

    def map(self, cells: int = 100) -> GridMap:
        """Return the strongest transmitter's level at each cell. It costs less than `maps`."""

    def maps(self, cells: int = 100) -> SiteMap:
        """Return every transmitter's map."""

    def predict(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        """Return the strongest transmitter's mean and variance at `positions` (n, 2)."""

    def predict_each(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        """Return means and variances shaped (transmitter, n)."""


class FilterEstimate(KalmanGP):
    """The paper's filter, as the estimate of a site with one transmitter."""

    _drawn: tuple[int, GridMap] | None = None

    @property
    def models(self) -> tuple[ModelInUse, ...]:
        model = self.model
        scales = model.signal_std, model.length_scale, model.receiver_variance**0.5, model.noise_std
        return (ModelInUse(model.mean, *scales, NOT_HEARD),)

    def map(self, cells: int = 100) -> GridMap:
        drawn = self._drawn  # sensors in one process share an estimate, and all ask for its map
        if drawn is None or drawn[0] != cells:
            drawn = self._drawn = cells, super().map(cells)
        return GridMap(*(part.copy() for part in drawn[1]))

    def maps(self, cells: int = 100) -> SiteMap:
        x, y, mean, variance = self.map(cells)
        return SiteMap(x, y, mean[np.newaxis], variance[np.newaxis], self.models)

    def predict_each(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        mean, variance = self.predict(positions)
        return mean[np.newaxis], variance[np.newaxis]
