"""Searches for the scales under which readings are most probable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from kdgp_core.arrays import Floats
from kdgp_core.fit.likelihood import SCALES, Posterior
from kdgp_core.fit.places import Places
from kdgp_core.gp.kernels import KERNELS

# signal_std, length_scale, offset_std, noise_std, as shares of the readings' spread or the
# survey's extent. The log-normal priors decide only what a few places cannot.
_TYPICAL = np.array([1.0, 0.3, 0.3, 0.1])
_PRIOR_WIDTH = np.array([1.0, 1.0, 1.5, 2.0])
_LOWEST = np.array([1e-2, 1e-3, 1e-3, 1e-3])
_HIGHEST = np.array([10.0, 3.0, 10.0, 10.0])
_STARTING_LENGTHS = (0.3, 0.05)  # a trend with rough offsets, and fine detail, can both be peaks


class Candidate(NamedTuple):
    """A kernel at its best scales. `score` is the log posterior, up to a constant."""

    score: float
    kernel: str
    scales: Floats
    mean: float


@dataclass(frozen=True)
class Search:
    """`blocks` count as independent surveys of one field. `given` values are not searched."""

    blocks: Sequence[Places]
    spread: float
    extent: float
    given: Mapping[str, float]

    def best(self, kernel: str, shortest: float = 0.0) -> Candidate:
        """Return the most probable scales with a length scale of at least `shortest`."""
        units = np.array([self.spread, self.extent, self.spread, self.spread])
        typical, low, high = _TYPICAL * units, _LOWEST * units, _HIGHEST * units
        low[1], high[1] = max(low[1], shortest), max(high[1], shortest)
        for index, name in enumerate(SCALES):
            if name in self.given:
                floor = 0.0 if name == "length_scale" else 1e-5 * self.spread  # keeps C definite
                typical[index] = low[index] = high[index] = max(self.given[name], floor)
        if "signal_std" in self.given and "noise_std" not in self.given:
            low[3] = max(low[3], 1e-4 * high[0])
            high[3] = max(high[3], low[3])
        elif "noise_std" in self.given and "signal_std" not in self.given:
            high[0] = min(high[0], 1e4 * self.given["noise_std"])
            low[0] = min(low[0], high[0])
        limits = np.log(np.column_stack([low, high]))

        start = typical.copy()
        repeats = sum((block.counts - 1).sum() for block in self.blocks)
        if repeats:
            start[3] = math.sqrt(sum(block.scatter.sum() for block in self.blocks) / repeats)
        peaks = []
        for length in _STARTING_LENGTHS:
            start[1] = length * self.extent
            logs = np.log(np.clip(start, low, high))
            peaks.append(self._climb(self.blocks[:1], kernel, logs, np.log(typical), limits))
        peak = max(peaks, key=lambda candidate: candidate.score)
        if len(self.blocks) == 1:
            return peak
        return self._climb(self.blocks, kernel, np.log(peak.scales), np.log(typical), limits)

    def _climb(
        self, blocks: Sequence[Places], kernel: str, start: Floats, typical: Floats, limits: Floats
    ) -> Candidate:
        places = sum(len(block.means) for block in blocks)
        readings = sum(block.counts.sum() for block in blocks)
        # The peak is as sharp as there are data for each scale; stretching evens that out.
        stretch = np.sqrt([places / 8, places / 8, places, readings])
        seen = []

        def cost(stretched: Floats) -> tuple[float, Floats]:
            scales = np.exp(stretched / stretch)
            mean = self.given.get("mean")
            posteriors = [Posterior(block, KERNELS[kernel], scales, mean) for block in blocks]
            surprise = (stretched / stretch - typical) / _PRIOR_WIDTH
            score = sum(each.log_likelihood() for each in posteriors) - surprise @ surprise / 2
            slope = sum(each.gradient() for each in posteriors) - surprise / _PRIOR_WIDTH
            mean = float(np.mean([each.mean for each in posteriors]))
            seen.append(Candidate(float(score), kernel, scales, mean))
            return -float(score), -slope / stretch

        minimize(
            cost,
            start * stretch,
            jac=True,
            method="L-BFGS-B",
            bounds=(limits * stretch[:, None]).tolist(),
            options={"gtol": 0.02, "ftol": 0.0, "maxfun": 100},
        )
        return max(seen, key=lambda candidate: candidate.score)
