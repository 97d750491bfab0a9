"""Notices that a transmitter is not what it was.

Each sensor runs Page's CUSUM on its own readings, against the long-run statistics of the cell
that it is in. An alarm clears what it contradicts, and is kept as a change point. The change
points of all sensors then say whether evidence that nobody has checked again still holds.
"""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Bools, Floats, Ints
from kdgp_core.statistics.cells import Cells

TESTS = 3  # for a level that has shifted, one that has vanished, and one that has appeared
KEPT = 4  # change points for each sensor and transmitter; further ones are merged
OFF = 2.0**400  # the jump from silence to any level
ROAMING_VOTES = 8  # the visits that an alarm takes, each of which is another witness

_SLACK = 1.25  # standard deviations: the sum drifts down unless readings are further off
_MOST_PER_READING = 1.5  # so that no few readings raise an alarm, however far off they are
_ALARM = 11.9  # eight readings at the least; by chance, once in 1e10 under Gaussian noise
_LEAST_REPEATS = 7  # fewer cannot show a sensor's scatter to within a factor of two
_RESOLUTION = 1e-12  # of a level: equal ones have no scatter, and yet their mean is rounded
_LARGE = 0.6  # of the levels' spread over the site; below it, old evidence beats none
_VOTES_FOR_NO_CHANGE = 1.5  # outvotes one standing sensor, whose door may just have closed


class ChangePoints(NamedTuple):
    """Each layer is shaped (sensor, KEPT, transmitter), oldest first. Unused slots are 0."""

    step: Floats
    jump: Floats
    votes: Floats

    def note(self, sensor: int, transmitter: int, step: float, jump: float, votes: float) -> None:
        """Add one in place. The two neighbours that matter least become one, with their sum."""
        rows = np.array([*zip(*(part[sensor, :, transmitter] for part in self), strict=True)])
        rows = np.vstack([rows, [step, jump, votes]])
        sizes = np.abs(rows[:, 1])
        first = int(np.argmin(np.minimum(sizes[1:], sizes[:-1]) * np.diff(rows[:, 0])))
        pair = rows[first : first + 2]
        pair[0] = pair[np.argmax(sizes[first : first + 2]), 0], pair[:, 1].sum(), pair[:, 2].max()
        for part, column in zip(self, np.delete(rows, first + 1, axis=0).T, strict=True):
            part[sensor, :, transmitter] = column


def detect(
    cells: Cells, scans: Cells, labels: Ints, sensors: Ints, cusum: Floats, found: ChangePoints
) -> Bools:
    """Set a block's `scans` against the `cells` so far. Return what to forget of both, joined.

    `labels` number the cells of both. `cusum` (sensor, test, transmitter) and the change points
    `found` belong to the sorted ids in `sensors`, and are updated in place.
    """
    size = len(cells.sensor)
    gone = np.zeros((len(labels), scans.mean.shape[1]), dtype=bool)
    if not size:
        return gone
    rows = np.full(labels.max() + 1, -1)
    rows[labels[:size]] = np.arange(size)
    rows, owner = rows[labels[size:]], np.searchsorted(sensors, scans.sensor)
    before = cells.rows(rows).without((rows < 0)[:, None])
    gains, jumps = _evidence(scans, before, _variances(cells, sensors)[owner])

    # A moving sensor's scans of one cell share their error, so together they count as one.
    repeats = np.bincount(labels[size:])[labels[size:]]
    roaming = repeats < np.bincount(owner)[owner]
    gains /= np.where(roaming, repeats, 1)[:, None, None]
    steps = scans.last.max(axis=1)
    for sensor, test, transmitter, onset in _alarms(cusum, gains, owner, steps):
        own, held = np.flatnonzero(owner == sensor), cells.sensor == sensors[sensor]
        run = own[(steps[own] >= onset) & (gains[own, test, transmitter] > 0)]
        sizes = jumps[run, test, transmitter]
        jump = np.copysign(np.sqrt(np.mean(sizes**2)), sizes.sum())
        levels = cells.mean[held & cells.heard[:, transmitter], transmitter]
        gone[size + own[steps[own] < onset], transmitter] = True
        gone[rows[run], transmitter] = True
        if not roaming[own[0]]:
            found.note(sensor, transmitter, onset, jump, 1)
        elif is_large(jump, levels):
            gone[:size, transmitter] |= held
            found.note(sensor, transmitter, onset, jump, ROAMING_VOTES)
    return gone


def is_large(jump: Floats | float, levels: Floats) -> Bools:
    """Tell whether a jump outdates what is known of a field that has these `levels`."""
    return np.abs(jump) > _LARGE * (levels.std() if len(levels) else 0.0)


def outdated(cells: Cells, sensors: Ints, joined: Floats, found: ChangePoints) -> Bools:
    """Tell which statistics (cell, transmitter) date from before the transmitter changed.

    It has if most of the sensors that watched it since then are left with a large net jump.
    `joined` holds the first step of each of the `sensors`.
    """
    stale = np.zeros(cells.mean.shape, dtype=bool)
    owner = np.searchsorted(sensors, cells.sensor)
    for transmitter in np.flatnonzero(found.step.any(axis=(0, 1))):
        step, jump, votes = (part[..., transmitter] for part in found)
        heard, last = cells.heard[:, transmitter], cells.last[:, transmitter]
        watched_until = step.max(axis=1)
        np.maximum.at(watched_until, owner, last * (heard | (step.max(axis=1) > 0)[owner]))
        moments = np.unique(step[step > 0])
        later = step >= moments[:, None, None]  # (moment, sensor, slot)
        weights = np.where(later.any(axis=2), (later * votes).max(axis=2), votes.max(axis=1))
        watching = (joined < moments[:, None]) & (watched_until >= moments[:, None])
        weights = np.maximum(weights, 1) * watching
        ayes = is_large((later * jump).sum(axis=2), cells.mean[heard, transmitter])
        changed = (weights * np.where(ayes, 1, -1)).sum(axis=1) > _VOTES_FOR_NO_CHANGE
        stale[:, transmitter] = np.append(changed, False)[np.searchsorted(moments, last, "right")]
    return stale


def _variances(cells: Cells, sensors: Ints) -> Floats:
    """Return each sensor's variance within a cell (sensor, transmitter), or inf if unknown."""
    repeats = np.maximum(cells.count - 1, 0)
    weights = np.minimum(repeats, _LEAST_REPEATS)  # or a robot's dock would speak for the site
    sums = np.zeros((len(sensors), 2, repeats.shape[1]))
    terms = np.stack([weights, weights * cells.scatter / np.maximum(repeats, 1)], axis=1)
    np.add.at(sums, np.searchsorted(sensors, cells.sensor), terms)
    return np.where(sums[:, 0] >= _LEAST_REPEATS, sums[:, 1] / np.maximum(sums[:, 0], 1), np.inf)


def _evidence(scans: Cells, before: Cells, variance: Floats) -> tuple[Floats, Floats]:
    """Return what each scan adds to each CUSUM, and the jump that it shows: (n, test, ·)."""
    residual = scans.mean - before.mean
    variance = variance * (1 + 1 / np.maximum(before.count, 1)) + (_RESOLUTION * before.mean) ** 2
    shifted = np.abs(residual) / np.sqrt(variance + np.finfo(float).tiny) - _SLACK
    # Silence where a level is usual, or the reverse, adds its surprise. The usual ends the run.
    usual, rare = (
        np.maximum(before.count, before.silences),
        np.minimum(before.count, before.silences),
    )
    surprise, is_usually_heard = np.log1p(usual / (rare + 1)), before.count > before.silences
    vanished = np.where(scans.heard, -np.inf, scans.silences * surprise)
    appeared = np.where(scans.silent, -np.inf, scans.count * surprise)
    gains = [
        np.where(scans.heard & before.heard, shifted, 0.0),
        np.where(is_usually_heard, vanished, 0.0),
        np.where(~is_usually_heard & (usual > 0), appeared, 0.0),
    ]
    jumps = np.broadcast_arrays(residual, -OFF, OFF)
    return np.minimum(np.stack(gains, axis=1), _MOST_PER_READING), np.stack(jumps, axis=1)


def _alarms(
    cusum: Floats, gains: Floats, owner: Ints, steps: Floats
) -> list[tuple[int, int, int, float]]:
    """Run the sums through a block. Return each alarm's sensor, test, transmitter and onset."""
    moments, slot = np.unique(steps, return_inverse=True)
    by_step = np.zeros((len(moments), *cusum.shape))
    by_step[slot, owner] = gains
    alarmed, onset = np.zeros(cusum.shape, dtype=bool), np.full(cusum.shape, moments[0])
    for moment, gain in zip(moments, by_step, strict=True):
        onset[(cusum == 0) & ~alarmed] = moment
        np.maximum(cusum + gain, 0.0, out=cusum)
        alarmed |= cusum > _ALARM
    cusum *= ~alarmed.any(axis=1, keepdims=True)
    return list(zip(*np.nonzero(alarmed), onset[alarmed], strict=True))
