"""The maps of all transmitters, and what follows from them together."""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Bools, Floats, Ints
from kdgp_core.batch.hyperparameters import UNSURVEYED_STD
from kdgp_core.estimator.strongest import chance_below, count_copies, strongest_level
from kdgp_core.kalman.filter import GridMap
from kdgp_core.model import Model

_MOST_COMPARED = 1000  # cells, which are plenty to tell two maps apart
# The shares of the prior's variance that readings explain, on unknown and on well-known ground.
_UNKNOWN, _WELL_KNOWN = 0.05, 0.5


class ModelInUse(NamedTuple):
    """One transmitter's model, given or learnt."""

    mean: float  # of the trend, over the places
    signal_std: float  # about the trend
    length_scale: float
    offset_std: float  # how far a receiver's long-run mean lies from the field
    noise_std: float
    floor: float  # silence means a level below this; -inf while there has been none

    @classmethod
    def given(cls, model: Model, floor: float) -> "ModelInUse":
        """Return that of a model with nothing to learn."""
        scales = model.signal_std, model.length_scale, model.receiver_variance**0.5, model.noise_std
        return cls(model.mean, *scales, floor)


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
    absent: Bools | None = None
    planned: int = 0  # how many of the last do not stand yet

    def of(self, transmitter: int) -> GridMap:
        """Return one transmitter's map."""
        return GridMap(self.x, self.y, self.means[transmitter], self.variances[transmitter])

    def serving(self) -> Ints:
        """Return which transmitter has the largest mean at each cell.

        Near-ties go to the first, so that another processor's rounding chooses the same.
        """
        means = self.means if self.absent is None else np.where(self.absent, -np.inf, self.means)
        top = means.max(axis=0)
        return np.argmax(means >= top - 1e-7 * np.abs(top), axis=0)

    def strongest(self) -> GridMap:
        """Return the mean and variance of the strongest level at each cell."""
        if len(self.means) == 1:
            return self.of(0)
        moments = strongest_level(*self._levels(0.0))
        return GridMap(self.x, self.y, *(part.reshape(self.means.shape[1:]) for part in moments))

    def dead_chance(self, threshold: float) -> Floats:
        """Return the chance that a receiver at each cell hears nothing above `threshold`."""
        own = np.array([[model.offset_std**2] for model in self.models])
        return chance_below(threshold, *self._levels(own)).reshape(self.means.shape[1:])

    def knowledge(self, learnt_signal: bool) -> Floats:
        """Return 0 where a map is its prior and 1 where it is known, shaped (transmitter, y, x).

        Silence narrows a map little but pushes it under the floor, so that counts too.
        """
        low, std = np.array([(min(m.mean, m.floor), m.signal_std) for m in self.models]).T
        low, std = (
            low[:, None, None],
            np.maximum(std, UNSURVEYED_STD * learnt_signal)[:, None, None],
        )
        pushed = np.maximum(low - self.means, 0) / std
        explained = np.maximum(1 - self.variances / std**2, 0) + pushed**2
        return np.clip((explained - _UNKNOWN) / (_WELL_KNOWN - _UNKNOWN), 0, 1)

    def serving_knowledge(self, learnt_signal: bool) -> Floats:
        """Return the `knowledge` of the strongest transmitter at each cell."""
        return np.take_along_axis(self.knowledge(learnt_signal), self.serving()[None], 0)[0]

    def copies(self) -> Floats:
        """Return for each transmitter how many have the same map, as one router's networks do."""
        rows, columns = np.nonzero(np.isfinite(self.means[0]))  # a viewer's grid has a margin
        every = slice(None, None, len(rows) // _MOST_COMPARED + 1)
        cells = slice(len(self.means) - self.planned), rows[every], columns[every]
        copies = np.ones(len(self.means))
        if self.planned < len(copies):
            copies[cells[0]] = count_copies(self.means[cells], self.variances[cells])
        return copies

    def _levels(self, own: Floats | float) -> tuple[Floats, Floats, Floats, Bools | None]:
        shape = len(self.means), -1
        stds = np.sqrt(np.maximum(self.variances.reshape(shape) + own, 0.0))
        absent = None if self.absent is None else self.absent.reshape(shape)
        return self.means.reshape(shape), stds, self.copies(), absent
