"""Finds the sensors that stand still while their fix wanders."""

import math
from collections.abc import Callable

import numpy as np

from kdgp_core.arrays import Bools, Floats
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.summary import Statistics
from kdgp_core.statistics.tiling import cell_labels, finest_grid

# Summed squared strides over the squared radius are about 6 on a random walk, and far less on a
# track. Fixes that scatter round one spot add 2 with every reading.
_RESTLESS = 5.9
_MOST_PARTS = 9  # of a sensor's ground: enough to show a slope or a peak
# Log odds. Restless fixes already speak for standing, and among many sensors one shows a weak
# pattern by chance.
_FLAT, _PATTERN = 1.0, 6.0


def wandering(statistics: Statistics, variogram: Callable[[float], Floats | float]) -> Bools:
    """Tell for each sensor whether its fixes go round one spot, and its readings do not follow.

    `variogram` gives the variance of a receiver's readings, were it to move over some distance.
    """
    cells, receivers = statistics.cells, statistics.receivers
    stands = np.zeros(len(receivers.id), dtype=bool)
    edges = np.searchsorted(cells.sensor, [*receivers.id, np.inf])
    for row in np.flatnonzero(np.diff(edges) > 1):
        own = cells.rows(slice(edges[row], edges[row + 1]))
        squared_radius = own.position.var(axis=0).sum()
        if receivers.strides[row] > _RESTLESS * squared_radius:
            stands[row] = _is_flat(own, variogram(math.sqrt(2 * squared_radius)))
    return stands


def _is_flat(own: Cells, if_moving: Floats | float) -> bool:
    """Tell whether the readings vary too little for a move, and no part of the ground differs."""
    most = min(max(math.isqrt(int(own.scans.sum())), 2), _MOST_PARTS)
    parts = own.pooled(cell_labels(own.position, finest_grid(own.position, most)))
    whole = parts.pooled(np.zeros(len(parts.sensor), dtype=int))
    count, tiny = whole.count[0], np.finfo(float).tiny
    # A transmitter that is often silent may be heard at one end only, and looks flat there.
    judges = (count > 3 * whole.silences[0]) & (count > 1) & (np.asarray(if_moving) > 0)
    count, floor = count[judges], 1e-12 * np.broadcast_to(if_moving, judges.shape)[judges] + tiny
    variance = whole.scatter[0, judges] / (count - 1) + floor
    within = parts.scatter.sum(axis=0)[judges] / (count - 1) + floor
    # Schwarz's criterion, for a level of its own in each part.
    pattern = count * np.log(variance / within) - (len(parts.sensor) - 1) * np.log(count)
    # A moving sensor is credited with half the variance, as the variogram is only rough.
    share = np.minimum(variance / (np.broadcast_to(if_moving, judges.shape)[judges] / 2), 1.0)
    flatness = (count - 1) * (share - 1 - np.log(share))
    return bool(flatness.sum() / 2 > _FLAT and pattern.sum() / 2 < _PATTERN)
