"""Learns a transmitter's scales from its places. Sensors and `kdgp fit` both use this.

For each length on a ladder, Fisher scoring climbs to the most probable σ_s, σ_b and σ_c while
expectation propagation refines the silences. The lengths are then weighted by their marginal
likelihood. The steps are fixed in number and smooth, so every processor gets the same answer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence.ledger import most_places
from kdgp_core.fit.likelihood import Likelihood
from kdgp_core.fit.problem import Problem
from kdgp_core.gp.silence import BELIEVED_SWEEPS
from kdgp_core.model import Model

RUNG = 2 ** (2 / 3)

# σ_s, σ_b and σ_c as shares of the spread, and l as one of the site. These log-normal priors
# decide only what a few places cannot.
_TYPICAL, _WIDTH = np.array([0.9, 0.4, 0.15]), np.array([0.7, 0.8, 0.8])
_TYPICAL_LENGTH, _LENGTH_WIDTH = 0.25, 1.0
_LOWEST, _HIGHEST = 1e-3, 30.0
_KERNEL = "matern32"  # smoother ones carry a slope too far past the last place
_SWEEPS = 8
_LONGEST_STEP = 0.8  # in the logarithm of a scale
_BLOCK_SIZES, _MOST_BLOCKS = (100, 320), 3  # the likelihood costs the cube of a block's size
_HOPELESS = 25.0  # in log probability behind the best length
_NEGLIGIBLE = 0.03


class Scales(NamedTuple):
    """One model of a transmitter. `score` is its log posterior, up to a constant."""

    score: float
    length: float
    signal_std: float
    offset_std: float
    track_std: float


Lesson = Sequence[tuple[float, Scales]]  # models with their weights


def kernel_of(model: Model) -> str:
    """Return the kernel that sensors use."""
    return _KERNEL if "kernel" in model.learn else model.kernel


def ladder(model: Model, positions: Floats) -> Floats:
    """Return the lengths to try: from past the site's size down to the places' spacing."""
    if "length_scale" not in model.learn:
        return np.array([model.length_scale])
    gaps = np.sqrt(np.square(np.diff(positions, axis=0)).sum(axis=1))
    spacing = float(np.median(gaps)) if len(gaps) else math.inf
    lengths = model.extent * RUNG ** -np.arange(-1.0, 15.0)
    return lengths[lengths > 0.7001 * min(spacing, model.extent / 16)]


def averaged(candidates: Sequence[Scales]) -> Lesson:
    """Return the models that matter, with weights that fade to nothing rather than stop."""
    scores = np.array([candidate.score for candidate in candidates])
    weights = np.exp(scores - scores.max())
    weights = np.maximum(weights / weights.sum() - _NEGLIGIBLE, 0.0)
    pairs = zip((weights / weights.sum()).tolist(), candidates, strict=True)
    return [pair for pair in pairs if pair[0]]


def learn(model: Model, problem: Problem, lengths: Floats) -> list[Scales]:
    """Return the best scales at each of the `lengths` that stands a chance."""
    layer, prior, data = problem
    given = [model.signal_std, model.receiver_variance**0.5, 0.0]
    offsets = model.offsets and "offset_std" in model.learn
    free = np.array(["signal_std" in model.learn, offsets, offsets and layer.on_tracks])
    typical = np.log(_TYPICAL * prior.spread)
    if not len(data.levels) or (len(lengths) == 1 and not free.any()):
        length = lengths[0] if len(lengths) == 1 else _TYPICAL_LENGTH * model.extent
        return [Scales(0.0, length, *np.where(free, np.exp(typical), given))]
    limits = math.log(_LOWEST * prior.spread), math.log(_HIGHEST * prior.spread)
    blocks = _blocks(len(data.levels), most_places(model))
    likelihood = Likelihood(kernel_of(model), problem, blocks, lengths)
    logs = np.tile(typical, (len(lengths), 1))
    # The scales hold still until the misses are told apart, or they would stretch to fit them.
    settled = BELIEVED_SWEEPS + 1 if data.silent.any() else 0
    for sweep in range(settled):
        likelihood.at(np.where(free, np.exp(logs), given), np.zeros(3, dtype=bool), sweep)
    for sweep in range(_SWEEPS):
        score, slope, information = likelihood.at(
            np.where(free, np.exp(logs), given), free, settled + sweep
        )
        surprise = (logs - typical) / _WIDTH
        information += np.diag(_WIDTH**-2.0)
        score -= (surprise**2).sum(axis=1) / 2 + np.linalg.slogdet(information)[1] / 2
        score -= np.log(lengths / (_TYPICAL_LENGTH * model.extent)) ** 2 / (2 * _LENGTH_WIDTH**2)
        covariance = np.linalg.inv(information)
        step = np.einsum("lij,lj->li", covariance, slope - surprise / _WIDTH)
        logs = np.clip(logs + _LONGEST_STEP * np.tanh(step / _LONGEST_STEP), *limits)
        # A length that is still climbing is credited with what it stands to gain.
        hope = score + np.einsum("li,lij,lj->l", step, information, step)
        if sweep in (2, 5):
            alive = hope > score.max() - _HOPELESS * 2 / sweep
            logs, lengths = logs[alive], lengths[alive]
            likelihood.keep(alive)
    # The map needs the mean of a variance, which lies above its mode while places are few.
    stds = np.where(free, np.exp(logs + np.einsum("lii->li", covariance) / 2), given)
    return [Scales(*row) for row in np.column_stack([score, lengths, stds]).tolist()]


def _blocks(count: int, most: int) -> Ints:
    """Return (block, place): a thin sample that shows the trend, and patches for the detail."""
    size = int(np.clip(most // 4, *_BLOCK_SIZES))
    if count <= 1.25 * size:
        return np.arange(count)[None]
    patches = min(count // size, _MOST_BLOCKS - 1)
    starts = (2 * np.arange(patches) + 1) * (count - size) // (2 * patches)
    return np.vstack([np.arange(size) * count // size, starts[:, None] + np.arange(size)])
