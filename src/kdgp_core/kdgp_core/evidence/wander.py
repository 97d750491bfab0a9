"""Finds the sensors that stand still while their fix wanders."""

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence.ledger import MOVES, PATH_SQUARES, STRIDES, Ledger
from kdgp_core.evidence.table import Table
from kdgp_core.evidence.tally import COUNT, MEAN, SCATTER, pool, pool_spots, spread_out, starts_of
from kdgp_core.kalman.kernels import KERNELS
from kdgp_core.model import Model

# Summed squared strides over the squared radius: 6 for a random walk, and less for a track.
_RESTLESS, _SURELY_RESTLESS = 3.1, 11.9
_SCATTERED = 1.19  # a stride's mean square over the squared radius; 2 for independent fixes
_WIDEST, _NARROW = 0.251, 0.101  # radii, as shares of the site
_FLAT, _LOCAL = 0.251, 0.7  # a sensor's variance, as a share of all sensors'
_EVIDENCE_FOR_FLAT = 3.0


def wandering(model: Model, ledger: Ledger) -> np.ndarray:
    """Tell for each sensor whether its fixes go round one spot while its readings stay the same."""
    places, _, tracks = ledger
    figures = tracks.common
    if len(places.keys) == len(tracks.keys):
        return np.zeros(len(figures), dtype=bool)
    starts = starts_of(places.sensors)
    centres = pool_spots(places.common, starts)
    apart = places.common[:, :2] - spread_out(centres[:, :2], starts, len(places.keys))
    squares = np.add.reduceat(np.square(apart).sum(axis=1) * places.common[:, 2], starts)
    radius = np.sqrt(squares / centres[:, 2])
    least = _RESTLESS if model.learn else _SURELY_RESTLESS
    restless = (radius > 0) & (figures[:, PATH_SQUARES] > least * radius**2)
    # One that steps between a few spots does move: a poor fix is rarely the same twice.
    restless &= (figures[:, MOVES] > 0.51 * figures[:, STRIDES]) & (radius < _WIDEST * model.extent)
    if not restless.any():
        return restless

    tally = pool(places.each, starts)
    together = pool(tally, starts[:1])[0]
    freedom = np.maximum(tally[:, COUNT] - 1, 0).sum(axis=1)
    variance = tally[:, SCATTER].sum(axis=1) / np.maximum(freedom, 1)
    if not model.learn:
        return restless & _too_flat_to_move(model, radius, variance, freedom)
    share = variance * max(together[COUNT].sum(), 1) / max(together[SCATTER].sum(), 1e-300)
    scattered = figures[:, PATH_SQUARES] > _SCATTERED * figures[:, STRIDES] * radius**2
    near = (share < _LOCAL) | (radius < _NARROW * model.extent)
    flat = (freedom > 0) & (share < _FLAT) & _has_no_pattern(places, starts)
    return restless & (flat | scattered & near)


def _has_no_pattern(places: Table, starts: Ints) -> np.ndarray:
    """Tell whether a sensor's levels at neighbouring places differ as much as at any two."""
    heard = places.each[:, COUNT] > 0
    levels, rows = places.each[:, MEAN], len(heard)
    paired = heard & np.roll(heard, 1, axis=0)
    paired[starts] = False
    count, pairs = np.add.reduceat([heard, paired], starts, axis=1, dtype=float)
    means = np.add.reduceat(levels, starts) / np.maximum(count, 1)
    squares = [
        heard * np.square(levels - spread_out(means, starts, rows)),
        paired * np.square(levels - np.roll(levels, 1, axis=0)) / 2,
    ]
    overall, nearby = np.add.reduceat(squares, starts, axis=1).sum(axis=2)
    chance = 2.5 / np.sqrt(np.maximum(pairs.sum(axis=1), 1))  # standard errors of their ratio
    return np.asarray(nearby >= (0.9 - chance) * overall)


def _too_flat_to_move(
    model: Model, radius: Floats, variance: Floats, freedom: Floats
) -> np.ndarray:
    """Weigh the readings' variance under noise alone against that of a sensor that moves."""
    kept = KERNELS[model.kernel].correlation(2**0.5 * radius / model.length_scale)
    standing = model.noise_std**2
    moving = standing + model.receiver_variance + model.signal_std**2 * (1 - kept)
    gain = np.log(moving / standing) + variance * (1 / moving - 1 / standing)
    return np.asarray((freedom * gain > 2 * _EVIDENCE_FOR_FLAT) | (freedom == 0))
