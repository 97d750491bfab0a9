"""The estimator run once, over a whole log."""

import dataclasses
import itertools

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.from_places import PlacesEstimate
from kdgp_core.evidence.evidence import block_end
from kdgp_core.evidence.ledger import PATH_SQUARES, Ledger, most_places
from kdgp_core.evidence.tally import starts_of
from kdgp_core.model import Model
from kdgp_core.settings import Protocol

_LOG_PLACES = 1500
_MOST_BLOCKS = 512
_LEVELS_AT_ONCE = 500_000


def estimate_log(
    model: Model,
    positions: Floats,
    levels: Floats,
    schedule: Ints | None = None,
    like: Estimate | None = None,
    gate: float = Protocol.outlier_gate,
) -> PlacesEstimate:
    """Return the estimate from `levels` (n, transmitter) read at `positions` (n, 2).

    `schedule` (n, 2) holds each row's step and sensor. Without it the rows are one receiver's, and
    the world is taken to have stayed the same. `like` lends its learnt models.
    """
    model = dataclasses.replace(model, max_places=most_places(model, _LOG_PLACES))
    count, ledger = len(positions), Ledger.empty(model)
    if schedule is None:
        readings = np.column_stack([np.arange(1, count + 1), np.zeros(count), positions, levels])
        starts: Ints = np.arange(0, count, _LEVELS_AT_ONCE // len(model.names))
    else:
        readings = np.column_stack([schedule, positions, levels])
        readings = readings[np.argsort(readings[:, 0], kind="stable")]
        steps, rows = np.unique(readings[:, 0].astype(int), return_inverse=True)
        starts = starts_of(np.array([block_end(step) for step in steps.tolist()])[rows])
        starts = starts[:: len(starts) // _MOST_BLOCKS + 1]
    for start, end in itertools.pairwise([*starts.tolist(), count]):
        ledger = ledger.with_block(model, readings[start:end], gate, timed=schedule is not None)
    if schedule is None:
        ledger.tracks.common[:, PATH_SQUARES] = 0  # shuffled rows are no wandering fix
    return PlacesEstimate(model, gate, lambda: ledger, int(readings[:, 0].max(initial=0)), like)
