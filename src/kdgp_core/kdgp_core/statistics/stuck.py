"""Spots a receiver that repeats one reading while the field under it must have changed."""

import math

import numpy as np

from kdgp_core.model import Model
from kdgp_core.reading import Reading

_STUCK_READINGS = 10  # whole-number levels repeat a few times by chance
_GLITCHES = 2  # readings below a floor that do not disprove it
_FAR = 0.25  # of the site's longer side, where no length scale is given


class StuckDetector:
    """Three kinds of repeat are normal, and pass.

    A fixed receiver in a steady field may repeat itself for ever. So may one that hears nothing,
    and one that rests on the lowest value that it can give, as a gas sensor does in clean air.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._first: Reading | None = None
        self._heard: dict[int, float] = {}  # the levels of `_first`, by transmitter
        self._lowest: list[list[float]] = [[] for _ in model.names]
        self._suspect_repeats = 0

    def is_stuck(self, reading: Reading) -> bool:
        """Take the receiver's next reading, and tell whether its driver has frozen."""
        heard = {index: v for index, v in enumerate(reading.levels) if math.isfinite(v)}
        if self._first is None or heard != self._heard:
            self._first, self._heard, self._suspect_repeats = reading, heard, 0
            for index, level in heard.items():
                self._lowest[index] = sorted([*self._lowest[index], level])[: _GLITCHES + 1]
        elif not self._rests_on_floor() and self._must_differ(self._first, reading):
            self._suspect_repeats += 1
        return self._suspect_repeats >= _STUCK_READINGS

    def _rests_on_floor(self) -> bool:
        """Tell whether each level is as low as it has been, and not above the field's mean."""
        mean = math.inf if "mean" in self._model.learn else self._model.mean
        return all(v <= min(self._lowest[index][-1], mean) for index, v in self._heard.items())

    def _must_differ(self, first: Reading, reading: Reading) -> bool:
        model, ends = self._model, np.array([[first.x, first.y], [reading.x, reading.y]])
        if "length_scale" in model.learn:
            correlation = float(math.dist(*ends) < _FAR * model.extent)
        else:
            correlation = model.covariance(ends[:1], ends[1:]).item() / model.signal_std**2
        return bool(correlation * model.persistence ** abs(reading.step - first.step) < 0.5)
