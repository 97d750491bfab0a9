"""Tells a shielded room from misses, which fall here and there. A room is silent throughout."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from kdgp_core.arrays import Floats, Ints
from kdgp_core.batch.observations import Observations
from kdgp_core.batch.sites import MISS_PLACES
from kdgp_core.kalman.kernels import distances

_SHADOW = 5e-5  # the prior chance that one given disc lies in a shielded room
_LEAST_VISITS = 3  # a deaf receiver or two are likelier than so small a room
_NEGLIGIBLE = 0.1  # a smaller chance of a shadow is not drawn, which saves the time


class Shadows(NamedTuple):
    """For each place."""

    chance: Floats  # that it lies in a shadow
    radius: Floats  # how far round it that reaches
    witnesses: Floats  # how many silent places show it


def shadows(seen: Observations, missed: Floats, usual: float) -> Shadows:
    """Test the disc round each silent place in which nothing was heard, against all outside it.

    `missed` is the chance that each silence is a miss, were there no shadow. `usual` is the other
    transmitters' chance of a miss.
    """
    silent, found = seen.silent, Shadows(*np.zeros((3, len(seen.silent))))
    if silent.all() or missed.sum() < _LEAST_VISITS / 2:  # a room needs heard places round it
        return found
    apart = distances(seen.position[silent], seen.position)
    radius = apart[:, ~silent].min(axis=1)
    inside = apart[:, silent] < radius[:, None]
    visit = _visits(seen)[silent]
    same = 1.0 * (visit[:, None] == np.unique(visit))
    counts = inside @ same
    in_a_row = ((inside * missed) @ same / np.maximum(counts, 1)).sum(axis=1)
    misses = ~inside @ missed + usual * MISS_PLACES
    hits = np.count_nonzero(~silent) + (1 - usual) * MISS_PLACES
    by_chance = np.exp(betaln(misses + in_a_row, hits) - betaln(misses, hits))
    discs = np.maximum(_SHADOW / (_SHADOW + by_chance) - _NEGLIGIBLE, 0.0) / (1 - _NEGLIGIBLE)
    discs *= np.count_nonzero(counts, axis=1) >= _LEAST_VISITS
    found.chance[silent] = (inside * discs[:, None]).max(axis=0)
    found.radius[silent] = radius * (found.chance[silent] > 0)
    found.witnesses[silent] = (inside * (discs * inside.sum(axis=1))[:, None]).max(axis=0)
    return found


def _visits(seen: Observations) -> Ints:
    """Number the places. A run of silence on a track shares one number, as it may be one miss."""
    order = np.argsort(seen.track, kind="stable")
    goes_on = seen.silent[order][:-1] & (np.diff(seen.track[order]) < 1)
    return np.append(0, np.cumsum(~goes_on))[np.argsort(order)]
