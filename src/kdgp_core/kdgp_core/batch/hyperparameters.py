"""Learns the scales, the chances of a miss and the trends. Sensors and `kdgp fit` both use this.

Each sweep scores the sources, refines the sites, and takes a step of Fisher scoring in the scales.
The sweeps are fixed in number and smooth, so every processor gets the same answer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.batch.covariance import Patches, Scales
from kdgp_core.batch.observations import Observations
from kdgp_core.batch.path_loss import Curve, shared_curves, usual_curves, usual_length
from kdgp_core.batch.sites import FIRST_MISS, Sites, cavity
from kdgp_core.batch.source import SourceSearch, Trend
from kdgp_core.batch.source_grid import Location
from kdgp_core.kalman.kernels import EXPONENTIAL, KERNELS, Kernel
from kdgp_core.model import Model

_SWEEPS, _GATHERING = 7, range(1, 5)  # in the latter, the sources' grids adapt
_LONGEST_STEP = 0.8  # in the logarithm of a scale
_ENOUGH_PLACES = 1500  # over all transmitters; they fix the scales to a few percent
# Log-normal priors decide what a few places cannot. Lengths are shares of the usual one
# for shadowing, and of the site for any other field.
_SHADOWING, _SHADOWING_WIDTH = Scales(4.5, 1.0, 3.0, 1.0), np.array([0.5, 0.8, 0.35, 0.8])  # dB
_OTHER, _OTHER_WIDTH = Scales(1.0, 0.25, 0.1, 0.1), np.array([0.7, 1.0, 1.2, 1.2])  # of the spread
# The most that the track's offset may grow: along one pass, it could stand for the whole field.
_MOST_SHADING, _MOST_OTHER_TRACK = 1.25, 5.0
UNSURVEYED_STD = 7.0  # dB; however well a trend fits, walls may stand where nobody has been
_RANGE = 7.0  # widths of the prior, beyond which a scale would only spoil the arithmetic


class Hyperparameters(NamedTuple):
    """What has been learnt of one transmitter. `score` is the log posterior of its group."""

    kernel: Kernel
    scales: Scales
    unseen: float  # the variance that ground far from all places has besides
    miss: float
    location: Location | None
    told: Floats  # what its readings say of the site's curve
    trend: Trend
    score: float


class _Search:
    """One transmitter's part of a sweep."""

    def __init__(self, model: Model, seen: Observations, kernel: Kernel, excess: Floats) -> None:
        given = None if "mean" in model.learn or seen.source else model.mean
        self.source = SourceSearch(seen, 1 / (seen.spread**2 + excess), given)
        self.patches = Patches(seen, kernel)

    def score(self, scales: Scales, curve: Curve, value: Floats, variance: Floats) -> None:
        self.patches.invert(scales, variance)
        self.found = self.source.score(self.patches, value, curve)

    def cavity(self, value: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return what the other places predict at each, with the doubt about the trend."""
        self.rows, precisions = self.found.alpha_rows(), self.patches.diagonal
        alpha = self.found.weights @ self.found.alphas
        mean, variance = cavity(value, variance, alpha, precisions)
        doubt = np.maximum(np.einsum("rn,rn->n", self.rows, self.rows) - alpha**2, 0.0)
        return mean, variance + doubt / precisions**2


def kernel_for(model: Model, seen: Observations) -> Kernel:
    """Return the kernel. Shadowing is rough, and smoother kernels carry a slope too far."""
    if "kernel" not in model.learn:
        return KERNELS[model.kernel]
    return EXPONENTIAL if seen.has_source else KERNELS["matern32"]


def learn(
    model: Model,
    group: Sequence[Observations],
    gate: float,
    known: Scales | None = None,
    offset_share: float = _OTHER.offset_std,
    sweeps: int = _SWEEPS,
) -> list[Hyperparameters]:
    """Return the hyperparameters of transmitters that share their scales, `known` or learnt."""
    kernel = kernel_for(model, group[0])
    typical, width, free = _prior(model, group, offset_share)
    most = _MOST_SHADING if group[0].has_source else _MOST_OTHER_TRACK
    if known:
        typical, free = np.array(known), np.zeros(4, dtype=bool)
    centres = [np.full(len(seen.level), seen.centre) for seen in group]
    sites = Sites(group, centres, [(2 * seen.spread) ** 2 + seen.noise for seen in group], gate)
    searches = [_Search(model, seen, kernel, sites.of(one)[1]) for one, seen in enumerate(group)]
    heard = np.array([np.count_nonzero(~seen.silent) for seen in group])
    order = np.argsort(-heard, kind="stable")[: np.count_nonzero(heard) * free.any()]
    informative = order[np.cumsum(heard[order]) - heard[order] < _ENOUGH_PLACES]

    def score(logs: Floats) -> Scales:
        scales = Scales(*(typical * _factors(logs, most)[0]).tolist())
        for one, search in enumerate(searches):
            search.score(scales, curves[one], *sites.of(one))
        return scales

    logs, covariance = np.zeros(4), np.diag(width**2)
    curves, misses = usual_curves(len(group)), np.where(heard, FIRST_MISS, 0.0)
    for sweep in range(sweeps):
        score(logs)
        sites.refine([search.cavity(*sites.of(one)) for one, search in enumerate(searches)], misses)
        misses = sites.misses(heard)
        curves = shared_curves(np.array([search.found.told for search in searches]))
        slopes = [searches[one].patches.slope(searches[one].rows) for one in informative]
        logs, covariance = _scoring_step(logs, width, free * _factors(logs, most)[1], slopes)
        for search in searches * (sweep in _GATHERING):
            search.source.refine(search.found)
    # The map needs a variance's mean, which lies above its mode while places are few.
    scales = score(logs + free * (1, 0, 1, 1) * covariance.diagonal())
    total = (
        sum(search.found.log_evidence for search in searches) - np.square(logs / width).sum() / 2
    )
    unseen = max(UNSURVEYED_STD**2 - scales.signal_std**2, 0.0)
    unseen *= group[0].has_source and "signal_std" in model.learn
    return [
        Hyperparameters(
            kernel,
            scales,
            unseen,
            misses[one],
            search.source.location(search.found),
            search.found.told,
            search.source.trend(search.found, search.patches, sites.of(one)[0], curves[one]),
            total,
        )
        for one, search in enumerate(searches)
    ]


def _prior(
    model: Model, group: Sequence[Observations], offset_share: float
) -> tuple[Floats, Floats, np.ndarray]:
    """Return the typical or given scales, the widths of their logarithms, and which are free."""
    if group[0].has_source:
        typical = np.array(_SHADOWING) * (1, usual_length(group[0].surveyed), 1, 1)
        width = _SHADOWING_WIDTH
    else:
        spread = math.sqrt(np.mean([seen.spread**2 for seen in group]))
        units = spread, model.extent, spread, spread
        typical, width = np.array(_OTHER._replace(offset_std=offset_share)) * units, _OTHER_WIDTH
    walked = any(np.isfinite(seen.track).any() for seen in group)
    offsets = model.offsets and "offset_std" in model.learn
    free = np.array(
        ["signal_std" in model.learn, "length_scale" in model.learn, offsets, offsets and walked]
    )
    given = model.signal_std, model.length_scale, math.sqrt(model.receiver_variance), 0.0
    return np.where(free, typical, given), width, free


def _factors(logs: Floats, most: float) -> tuple[Floats, Floats]:
    """Return the scales over the typical ones, and the slopes of their logarithms in `logs`."""
    slopes = np.append(np.ones(3), 1 / (1 + np.exp(logs[3]) / (most - 1)))
    return np.exp(logs) * slopes * (1, 1, 1, most / (most - 1)), slopes


def _scoring_step(
    logs: Floats, width: Floats, chain: Floats, slopes: Sequence[tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """Return better logarithms of the scales over the typical ones, and their covariance."""
    slope = chain * sum(slope for slope, _ in slopes) - logs / width**2
    information = np.outer(chain, chain) * sum(one for _, one in slopes) + np.diag(width**-2)
    covariance = np.linalg.inv(information).astype(float)
    step = covariance @ slope
    step /= math.hypot(1, np.linalg.norm(step) / _LONGEST_STEP)
    return np.clip(logs + step, -_RANGE * width, _RANGE * width), covariance
