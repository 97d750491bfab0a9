"""Finds the wild readings of one step.

Each reading is set against what the step's other readings predict at its position (the
Gaussian process's leave-one-out residual). The decision uses that step's readings alone, so
all sensors that hold them make the same one.
"""

import functools

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.gp.belief.kalman import inverse_cholesky
from kdgp_core.model import Model

# Real fields have sharper features than the kernel expects, so no prediction is trusted
# to better than this share of σ_s.
_DOUBT = 0.3
_ABSURD = 1e6  # standard deviations; beyond it, rounding would spoil the other residuals


def plausible(model: Model, positions: Floats, values: Floats, gate: float) -> np.ndarray:
    """Tell for each reading whether it lies within `gate` standard deviations. 0 passes all."""
    if not gate:
        return np.ones(len(values), dtype=bool)
    centred = values - model.mean
    kept = np.abs(centred) < _ABSURD * (model.signal_std + model.offset_std + model.noise_std)
    candidates = np.flatnonzero(kept)
    if not len(candidates):
        return kept
    precision = _precision(model, positions[candidates].tobytes())
    while len(candidates):
        scores = (precision @ centred[candidates]) ** 2 / precision.diagonal()
        worst = int(np.argmax(scores))
        if scores[worst] <= gate**2:
            break
        # A wild reading makes its neighbours look wild, so drop it alone and judge them again.
        kept[candidates[worst]] = False
        others = np.arange(len(candidates)) != worst
        link = precision[others, worst]
        precision = precision[np.ix_(others, others)] - np.outer(
            link, link / precision[worst, worst]
        )
        candidates = candidates[others]
    return kept


@functools.lru_cache(maxsize=4)
def _precision(model: Model, positions: bytes) -> Floats:
    points = np.frombuffer(positions).reshape(-1, 2)
    own = model.offset_std**2 + model.noise_std**2 + (_DOUBT * model.signal_std) ** 2
    whitener = inverse_cholesky(model.covariance(points, points) + own * np.eye(len(points)))
    return whitener.T @ whitener
