"""Sufficient statistics of readings, in arrays shaped (row, statistic, transmitter)."""

import numpy as np

from kdgp_core.arrays import Floats, Ints

# How many were heard, their mean and sum of squares about it, how many were not, and when.
# Then the count, sum and silences again, fading with age, for when the world has changed.
STATISTICS = 9
COUNT, MEAN, SCATTER, SILENCES, FIRST, LAST, _NEW_COUNT, _NEW_SUM, _NEW_SILENCES = range(STATISTICS)
NEVER = 2.0**40  # the first step of nothing

_NOTHING = NEVER * (np.arange(STATISTICS) == FIRST)[:, np.newaxis]
_NEW = slice(_NEW_COUNT, None)
_FADING_STEPS = 12.0
_STILL_HEARD = 0.1  # a smaller share is what is left from before


def tally_each(steps: Floats, levels: Floats) -> Floats:
    """Return a tally for each reading. `levels` is (n, transmitter)."""
    heard, listened = np.isfinite(levels), ~np.isnan(levels)
    tally = np.zeros((len(levels), STATISTICS, levels.shape[1]))
    tally[:, COUNT], tally[:, SILENCES] = heard, listened & ~heard
    tally[:, MEAN] = np.where(heard, levels, 0.0)
    tally[:, FIRST] = np.where(listened, steps[:, None], NEVER)
    tally[:, LAST] = listened * steps[:, None]
    tally[:, _NEW] = tally[:, [COUNT, MEAN, SILENCES]]
    return tally


def pool(tally: Floats, starts: Ints) -> Floats:
    """Sum up the runs of rows that begin at `starts`."""
    count, mean = tally[:, COUNT], tally[:, MEAN]
    pooled, lengths = np.empty((len(starts), *tally.shape[1:])), lengths_of(starts, len(tally))
    pooled[:, FIRST] = np.minimum.reduceat(tally[:, FIRST], starts)
    pooled[:, LAST] = np.maximum.reduceat(tally[:, LAST], starts)
    kept = np.exp((tally[:, LAST] - pooled[:, LAST].repeat(lengths, axis=0)) / _FADING_STEPS)
    pooled[:, _NEW] = np.add.reduceat(tally[:, _NEW] * kept[:, np.newaxis], starts)
    pooled[:, :FIRST] = np.add.reduceat(tally[:, :FIRST], starts)
    pooled[:, MEAN] = np.add.reduceat(count * mean, starts) / np.maximum(pooled[:, COUNT], 1e-300)
    apart = mean - pooled[:, MEAN].repeat(lengths, axis=0)
    pooled[:, SCATTER] += np.add.reduceat(count * apart**2, starts)
    return pooled


def pool_spots(spots: Floats, starts: Ints) -> Floats:
    """Sum up rows of x, y and a number of readings."""
    # Averaging differences leaves a repeated position exactly as it was.
    shifts = (spots - spread_out(spots[starts], starts, len(spots))) * spots[:, 2:]
    pooled, looks = spots[starts], np.add.reduceat(spots[:, 2], starts)
    pooled += np.add.reduceat(shifts, starts) / looks[:, None]
    pooled[:, 2] = looks
    return pooled


def forget(tally: Floats, gone: np.ndarray) -> Floats:
    """Return the tally without what `gone` (row, transmitter) marks."""
    return np.where(gone[:, None], _NOTHING, tally)


def since(tally: Floats, steps: Floats) -> Floats:
    """Return as much as is known from each transmitter's step on."""
    tally = forget(tally, tally[:, LAST] < steps)
    newest = tally.copy()
    count = tally[:, _NEW_COUNT]
    newest[:, MEAN] = tally[:, _NEW_SUM] / np.maximum(count, 1e-300)
    # The scatter spans the change, so the mean stands as one reading with none.
    heard = count > _STILL_HEARD * tally[:, _NEW_SILENCES]
    newest[:, COUNT], newest[:, SCATTER] = heard, 0.0
    newest[:, SILENCES] = ~heard * tally[:, _NEW_SILENCES]
    newest[:, FIRST] = tally[:, LAST]
    return np.where((tally[:, FIRST] < steps)[:, None], newest, tally)


def fade(tally: Floats, weights: Floats) -> None:
    """Let each reading count for a share `weights` (row, transmitter) of what it did."""
    tally[:, [COUNT, SCATTER, SILENCES]] *= weights[:, None]


def starts_of(keys: Ints) -> Ints:
    """Return where each run of equal `keys` begins."""
    changes = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=changes[1:])
    return changes.nonzero()[0]


def lengths_of(starts: Ints, rows: int) -> Ints:
    """Return the length of each run."""
    return np.concatenate([starts[1:], [rows]]) - starts


def spread_out(values: Floats, starts: Ints, rows: int) -> Floats:
    """Give each row its run's value."""
    return values.repeat(lengths_of(starts, rows), axis=0)
