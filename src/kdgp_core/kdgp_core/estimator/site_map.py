"""The maps of all transmitters, and what follows from them together."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from kdgp_core.arrays import Floats, Ints
from kdgp_core.kalman.filter import GridMap


class ModelInUse(NamedTuple):
    """One transmitter's model, given or learnt. Where models are averaged, the average."""

    mean: float
    signal_std: float
    length_scale: float
    offset_std: float  # how far a receiver's long-run mean lies from the field
    noise_std: float
    floor: float  # silence means a level below this; -inf while there has been none


class SiteMap(NamedTuple):
    """`means`, `variances` and `absent` are shaped (transmitter, y, x).

    A transmitter is `absent` where only others were listened for. Its map is a guess there, so it
    neither serves nor covers such a cell.
    """

    x: Floats
    y: Floats
    means: Floats
    variances: Floats
    models: tuple[ModelInUse, ...]
    absent: np.ndarray | None = None

    def of(self, transmitter: int) -> GridMap:
        """Return one transmitter's map."""
        return GridMap(self.x, self.y, self.means[transmitter], self.variances[transmitter])

    def serving(self) -> Ints:
        """Return which transmitter is the strongest at each cell."""
        return strongest_of(self.means, self.absent)

    def strongest(self) -> GridMap:
        """Return the serving transmitter's mean and variance at each cell."""
        serving = self.serving()[None]
        mean, variance = (np.take_along_axis(m, serving, 0)[0] for m in self[2:4])
        return GridMap(self.x, self.y, mean, variance)

    def dead_chance(self, threshold: float) -> Floats:
        """Return the chance that a receiver at each cell hears nothing above `threshold`."""
        own = np.array([model.offset_std**2 for model in self.models])[:, None, None]
        std = np.sqrt(np.maximum(self.variances + own, 1e-300))
        below = ndtr((threshold - self.means) / std)
        return np.prod(below if self.absent is None else np.maximum(below, self.absent), axis=0)


def strongest_of(means: Floats, absent: np.ndarray | None) -> Ints:
    """Return the index of the largest along the first axis.

    Near-ties go to the first, so that another processor's rounding chooses the same.
    """
    if absent is not None:
        means = np.where(absent, -np.inf, means)
    top = means.max(axis=0)
    return np.argmax(means >= top - 1e-7 * np.abs(top), axis=0)
