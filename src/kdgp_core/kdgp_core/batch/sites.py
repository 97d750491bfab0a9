"""Expectation propagation: each place's likelihood as a Gaussian *site*.

Silence has the likelihood q + (1 - q)·1[y < floor], where q is the chance of a miss. Its site
moves the place's marginal to the same mean and variance, given all the other places. A level
that is heard is its own site, with more variance if it lies far both from what the others predict
and from its neighbours' levels.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from kdgp_core.arrays import Floats, Ints
from kdgp_core.batch.observations import Observations
from kdgp_core.batch.outliers import excess_variance

FIRST_MISS = 0.5  # from a low one, a run of misses would make itself a dead zone and stay one
_USUAL_MISS, MISS_PLACES = 0.01, 10.0  # a Beta prior: its mean, and how many places it is worth
_DAMPING = 0.7  # all sites move at once, and would overshoot together
_LEAST_PRECISION = 3e-3  # of a silence, as a share of the other places'; less amplifies rounding
_VAGUE = 4.0  # spreads: a silence's standard deviation at the start


class Sites:
    """Those of several transmitters, end to end. Their variance comes on top of the scans' noise.

    They start from what each place alone is `expected` to read, and the variance of that.
    """

    def __init__(
        self,
        seen: Sequence[Observations],
        expected: Sequence[Floats],
        variances: Sequence[Floats],
        gate: float,
    ) -> None:
        sizes = [len(one.level) for one in seen]
        self._gate, self._ends = gate, np.cumsum([0, *sizes]).tolist()
        self._owner = np.arange(len(seen)).repeat(sizes)
        self._level = level = np.concatenate([one.level for one in seen])
        self._silent = silent = np.concatenate([one.silent for one in seen])
        mean, spread = np.concatenate(expected), np.repeat([one.spread for one in seen], sizes)
        self._unsupported = np.square(level - np.concatenate([one.supported for one in seen]))
        excess = self._excess(mean, np.concatenate(variances))
        self._value = np.where(silent, np.minimum(level - spread, mean), level)
        self._variance = np.where(silent, (_VAGUE * spread) ** 2, excess)
        self._missed = np.zeros(np.count_nonzero(silent))

    def of(self, transmitter: int) -> tuple[Floats, Floats]:
        """Return one transmitter's values and variances."""
        span = slice(*self._ends[transmitter : transmitter + 2])
        return self._value[span], self._variance[span]

    def missed(self, transmitter: int) -> tuple[Floats, float]:
        """Return the chance that each of its silences is a miss, and how often the others miss."""
        own = self._owner[self._silent] == transmitter
        others = self._missed[~own].sum()
        heard = np.count_nonzero(~self._silent & (self._owner != transmitter))
        return self._missed[own], _usual_miss(others, others + heard)

    def refine(self, cavities: Sequence[tuple[Floats, Floats]], misses: Floats) -> bool:
        """Take a damped step, and tell whether any site has moved.

        The `cavities` are the mean and variance that each transmitter's other places predict.
        """
        mean, variance = map(np.concatenate, zip(*cavities, strict=True))
        wanted = self._excess(mean, variance)
        if not (wanted.any() or self._variance.any()):
            return False
        old, new = np.log1p(self._variance / variance), np.log1p(wanted / variance)
        refined, silent = variance * np.expm1(old + _DAMPING * (new - old)), self._silent
        miss = misses[self._owner[silent]]
        refined[silent] = self._refine_silences(mean[silent], variance[silent], miss)
        self._variance = refined
        return True

    def misses(self, heard: Floats | Ints) -> Floats:
        """Return each transmitter's chance of a miss, given in how many places it was `heard`.

        Each strays from the site's, as one receiver may be off while the others listen. A
        transmitter that nobody hears does not miss: it is off.
        """
        missed = np.bincount(self._owner[self._silent], self._missed, len(heard))
        tries = missed + heard
        site = _usual_miss(missed.sum(), tries.sum())
        return (heard > 0) * (missed + site * MISS_PLACES) / (tries + MISS_PLACES)

    def _excess(self, mean: Floats, variance: Floats) -> Floats:
        squares = np.minimum(np.square(self._level - mean), self._unsupported)
        return excess_variance(squares, variance, self._gate)

    def _refine_silences(self, mean: Floats, variance: Floats, miss: Floats) -> Floats:
        silent, std = self._silent, np.sqrt(variance)
        z = np.clip((self._level[silent] - mean) / std, -30.0, 30.0)
        below = ndtr(z)
        chance = miss + (1 - miss) * below
        self._missed = miss * (1 - below) / chance
        pull = (1 - miss) * np.exp(z * z / -2) / (chance * math.sqrt(2 * math.pi))
        shrink = np.clip(pull * (z + pull), _LEAST_PRECISION, 1 - 1e-6)
        new = _DAMPING * shrink / (1 - shrink) / variance
        old = (1 - _DAMPING) / self._variance[silent]
        value = mean - std * pull / shrink
        self._value[silent] = (old * self._value[silent] + new * value) / (old + new)
        return 1 / (old + new)


def _usual_miss(missed: float, tries: float) -> float:
    return float(missed + _USUAL_MISS * MISS_PLACES) / float(tries + MISS_PLACES)


def cavity(
    value: Floats, variance: Floats, alpha: Floats, precisions: Floats
) -> tuple[Floats, Floats]:
    """Return what the other places predict at each site, from C⁻¹(y - trend) and diag C⁻¹."""
    return value - alpha / precisions, np.maximum(1 / precisions - variance, 1e-9 / precisions)
