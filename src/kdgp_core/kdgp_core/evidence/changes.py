"""Tells from all sensors' verdicts when a transmitter itself has changed."""

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.evidence.ledger import Ledger
from kdgp_core.evidence.tally import COUNT, LAST, MEAN, starts_of
from kdgp_core.evidence.watch import CHANGED_AT, JUMP, ROAMING
from kdgp_core.model import Model

_LARGE_JUMP = 0.61  # of the field's spread
_SHARE_OF_LISTENERS, _SHARE_OF_ALL = 0.29, 0.099
_TOGETHER_STEPS = 32


def latest_changes(model: Model, ledger: Ledger) -> Floats:
    """Return for each transmitter the step from which it is as it is now, or 0.

    One receiver's level also jumps when a door closes, so it takes several at once, or one that
    has found the change in many places.
    """
    places, _, tracks = ledger
    changes = np.zeros(len(model.names))
    for transmitter in np.flatnonzero(tracks.each[:, JUMP].any(axis=0)):
        tally = places.each[:, :, transmitter]
        heard = tally[tally[:, COUNT] > 0, MEAN]
        spread = heard.std() if len(heard) else 0.0
        if "signal_std" not in model.learn:
            spread = max(spread, model.signal_std) if len(heard) < 10 else spread
        verdicts = tracks.each[:, :, transmitter]
        verdicts = verdicts[verdicts[:, JUMP] > _LARGE_JUMP * spread]
        last = np.maximum.reduceat(tally[:, LAST], starts_of(places.sensors))
        steps, roaming = verdicts[:, CHANGED_AT], verdicts[:, ROAMING] > 0
        for step in np.unique(steps):
            witnesses = (steps >= step) & (roaming | (steps <= step + _TOGETHER_STEPS))
            alone = (witnesses & roaming).any() or len(tally) <= 2
            needed = max(_SHARE_OF_LISTENERS * (last >= step).sum(), _SHARE_OF_ALL * len(last))
            is_new = not changes[transmitter] or step > changes[transmitter] + _TOGETHER_STEPS
            if is_new and witnesses.sum() >= max(needed, 1 if alone else 2):
                changes[transmitter] = step
    return changes
