"""Finds the wild readings of one step, under a given model.

Each reading is set against what the step's other readings predict at its position (the
Gaussian process's leave-one-out residual). The decision uses that step's readings alone, so
all sensors that hold them make the same one.
"""

import functools
import math

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.kalman.equations import inverse_cholesky
from kdgp_core.model import Model
from kdgp_core.reading import NOT_LISTENED

# Real fields have sharper features than the kernel expects, so no prediction is trusted
# to better than this share of σ_s.
_DOUBT = 0.3
_ABSURD = 1e6  # standard deviations; beyond it, rounding would spoil the other residuals
_TIE = 1e-6  # scores this near count as equal, whatever the processor's rounding
# These bound the work that a faulty peer can cause.
_JUDGED_TOGETHER, _CAREFUL_ROUNDS, _MOST_ROUNDS = 400, 16, 24


def screened(model: Model, rows: Floats, gate: float) -> Floats:
    """Return `rows` of x, y and levels, with each wild level marked as not listened for."""
    for column in range(2, rows.shape[1]):
        if not (kept := plausible(model, rows[:, :2], rows[:, column], gate)).all():
            rows = rows.copy()
            rows[~kept, column] = NOT_LISTENED
    return rows


def plausible(model: Model, positions: Floats, values: Floats, gate: float) -> np.ndarray:
    """Tell for each reading whether it lies within `gate` standard deviations. 0 passes all.

    Silence passes. So does everything while the model is learnt: the evidence screens that.
    """
    if not gate or model.learn:
        return np.ones(len(values), dtype=bool)
    centred = values - model.mean
    kept = ~np.isfinite(values)
    sane = np.abs(centred) < _ABSURD * (model.signal_std + model.offset_std + model.noise_std)
    scale = math.hypot(model.signal_std, model.offset_std, model.noise_std)
    strips = [np.flatnonzero(sane)]
    if len(strips[0]) > _JUDGED_TOGETHER:
        along = positions[sane, np.argmax(np.ptp(positions[sane], axis=0))]
        ordered = strips[0][np.argsort(along, kind="stable")]
        strips = np.array_split(ordered, -(-len(ordered) // _JUDGED_TOGETHER))
    for strip in filter(len, strips):
        precision = _precision(model, positions[strip].tobytes())
        kept[strip[_survivors(precision, centred[strip], gate, scale)]] = True
    return kept


def _survivors(precision: Floats, centred: Floats, gate: float, scale: float) -> np.ndarray:
    left = np.arange(len(centred))
    for round_ in range(_MOST_ROUNDS):
        scores = (precision @ centred[left]) ** 2 / precision.diagonal()
        worst, limit = scores.max(initial=0.0), (1 + _TIE) * gate**2
        if worst <= limit:
            return left
        # A wild reading makes its neighbours look wild, so drop the worst and judge them again.
        wild = scores > max(worst * (1 - _TIE if round_ < _CAREFUL_ROUNDS else 0.03), limit)
        if round_ == _CAREFUL_ROUNDS:  # a flood: the others are no guide, but the prior is
            wild = np.abs(centred[left]) >= min(gate * scale, np.abs(centred[left]).max())
        link = inverse_cholesky(precision[np.ix_(wild, wild)]) @ precision[np.ix_(wild, ~wild)]
        precision, left = precision[np.ix_(~wild, ~wild)] - link.T @ link, left[~wild]
    return left[np.abs(centred[left]) * np.sqrt(precision.diagonal()) <= gate]


@functools.lru_cache(maxsize=6)
def _precision(model: Model, positions: bytes) -> Floats:
    points = np.frombuffer(positions).reshape(-1, 2)
    own = model.offset_std**2 + model.noise_std**2 + (_DOUBT * model.signal_std) ** 2
    whitener = inverse_cholesky(model.covariance(points, points) + own * np.eye(len(points)))
    return whitener.T @ whitener
