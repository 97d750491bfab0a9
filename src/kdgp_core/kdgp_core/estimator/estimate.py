"""What a sensor believes about the site, whichever solver it uses."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Bools, Floats, as_points
from kdgp_core.batch.source_grid import Location
from kdgp_core.estimator.site_map import ModelInUse, SiteMap
from kdgp_core.estimator.strongest import strongest_level
from kdgp_core.kalman.filter import GridMap
from kdgp_core.model import Model

_CELLS_TO_COMPARE = 20  # enough to tell which transmitters' maps are the same


class Estimate(ABC):
    """It never changes, so another thread may read it. Variances are the field's."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._drawn: dict[int, SiteMap] = {}  # sensors in one process share an estimate
        self._strongest: dict[int, GridMap] = {}

    @property
    @abstractmethod
    def models(self) -> tuple[ModelInUse, ...]:
        """Each transmitter's model."""

    @property
    @abstractmethod
    def outdated(self) -> int:
        """How many heard levels count no more, as the transmitter has changed since."""

    @property
    def locations(self) -> dict[str, Location]:
        """Where the transmitters are, by name, as far as that is given or has been found."""
        return {name: Location(*at, 0.0) for name, at in self.model.known_positions.items()}

    def maps(self, cells: int = 100) -> SiteMap:
        """Return every transmitter's map, with `cells` points along the site's longer side."""
        x, y, means, variances, *rest = self._maps(cells)
        return SiteMap._make([x.copy(), y.copy(), means.copy(), variances.copy(), *rest])

    def map(self, cells: int = 100) -> GridMap:
        """Return the strongest level on that grid."""
        if cells not in self._strongest:
            self._strongest[cells] = self._maps(cells).strongest()
        return GridMap(*(part.copy() for part in self._strongest[cells]))

    def predict_each(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        """Return means and variances at `positions` (n, 2), shaped (transmitter, n)."""
        return self._predict(as_points(positions))

    def predict(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        """Return the mean and variance of the strongest level at `positions` (n, 2)."""
        points = as_points(positions)
        means, variances = self._predict(points)
        if len(means) == 1:
            return means[0], variances[0]
        copies = self._maps(_CELLS_TO_COMPARE).copies()
        return strongest_level(means, np.sqrt(variances), copies, self._absent(points, variances))

    def _maps(self, cells: int) -> SiteMap:
        if cells not in self._drawn:
            self._drawn[cells] = self._draw(cells)
        return self._drawn[cells]

    @abstractmethod
    def _draw(self, cells: int) -> SiteMap: ...

    @abstractmethod
    def _predict(self, points: Floats) -> tuple[Floats, Floats]: ...

    def _absent(self, points: Floats, variances: Floats) -> Bools | None:
        """Tell where (transmitter, n) only other transmitters were listened for, if anywhere."""
        return None
