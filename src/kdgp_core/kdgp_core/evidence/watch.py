"""Notices, from one sensor's own readings, that a transmitter is not what it was.

Each visit to a coarse cell is set against the visit before. A cumulative sum gathers the
differences that exceed the usual ones, so one odd visit raises no alarm and a run of them does.
A sensor that stands still speaks for its own spot, and one that moves for all that it has seen.
"""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence.table import CELL_BITS, Table, cell_width
from kdgp_core.evidence.tally import COUNT, FIRST, LAST, MEAN, SCATTER, SILENCES, starts_of
from kdgp_core.model import Model

WATCH_BITS = 14  # about 20 cells along the site
VISIT_FIELDS, VERDICT_FIELDS = 4, 8
_LEVEL, _STD, _LOOKS, _SEEN = range(VISIT_FIELDS)
_REVISITS, _DIFFERENCES, _SUSPICION, _ONSET, _LARGEST, CHANGED_AT, JUMP, ROAMING = range(8)

_SILENT_LEVEL = -100.0  # stands in for silence, which only signal strengths have
_SAME_PASS_STEPS = 4
_ENOUGH_REVISITS, _ENOUGH_LOOKS = 8, 4
# In units of the usual difference. A miss counts for little, since scans drop out.
_SLACK, _MOST_FROM_A_VISIT, _MOST_FROM_A_MISS, _ALARM = 2.2, 5.0, 3.0, 8.3
_LEAST_UNIT = 0.021  # of the level: real ones drift, though a few scans in a row may be equal
_STILL_UNIT = 1.37  # of the scatter between scans
_ROAMING_UNIT = 0.3  # of the levels' spread over the site
_ONE_CHANGE_STEPS = 32


class Alarms(NamedTuple):
    """What to forget. Shapes are (visit, transmitter) and (sensor, transmitter)."""

    at_spot: np.ndarray
    before_step: Floats


def still_radius(model: Model) -> float:
    """Return how far two visits may be apart, and still count as one spot."""
    return cell_width(model, WATCH_BITS) / 8


def compare(model: Model, known: Table, visits: Table, verdicts: Floats) -> tuple[Table, Alarms]:
    """Set a block's `visits` against the `known` ones, and return those for the next block.

    `verdicts` (sensor, field, transmitter) belongs to the visits' sensors, and is updated.
    """
    known, rows = known.including(visits.keys)
    before, now = known.each[rows], _summarised(model, visits.each)
    starts = starts_of(visits.sensors)
    owner = np.searchsorted(visits.sensors[starts], visits.sensors)
    moved = np.square(visits.common[:, :2] - known.common[rows]).sum(axis=1, keepdims=True)
    still = moved < still_radius(model) ** 2
    silent = visits.each[:, COUNT] == 0
    difference = np.abs(now[:, _LEVEL] - before[:, _LEVEL])
    returned = visits.each[:, FIRST] > before[:, _SEEN] + _SAME_PASS_STEPS
    compared = (before[:, _LOOKS] * now[:, _LOOKS] > 0) & (still | returned)
    compared &= ~silent | (difference > 0)

    # How far each difference exceeds the usual one, and the sum of that for each sensor.
    revisits = verdicts[owner, _REVISITS]
    unit = np.maximum(
        verdicts[owner, _DIFFERENCES] / np.maximum(revisits, 1),
        _LEAST_UNIT * np.abs(now[:, _LEVEL]),
    )
    least = _STILL_UNIT * np.minimum(before[:, _STD], now[:, _STD])
    if not still.all():
        least = np.where(still, least, _ROAMING_UNIT * _spread(known, visits.sensors))
    unit = np.maximum(unit, least) + 1e-300
    cap = np.where(silent, _MOST_FROM_A_MISS, _MOST_FROM_A_VISIT)
    excess = np.minimum(difference, cap * unit) / unit - _SLACK
    judged = compared & (
        (revisits >= _ENOUGH_REVISITS) | still & (before[:, _LOOKS] >= _ENOUGH_LOOKS)
    )
    suspect = judged & (excess > 0)
    usual = compared & ~(suspect & still)
    verdicts[:, _REVISITS] += np.add.reduceat(usual, starts, dtype=float)
    capped = np.where(suspect, np.minimum(difference, _SLACK * unit), difference)
    verdicts[:, _DIFFERENCES] += np.add.reduceat(usual * capped, starts)
    gained = np.add.reduceat(judged * excess * np.where(still, now[:, _LOOKS], 1.0), starts)
    verdicts[:, _SUSPICION] = np.maximum(verdicts[:, _SUSPICION] + gained, 0.0)

    # An alarm says what to forget, here and in the ledger.
    at_spot, before_step = np.zeros_like(suspect), np.zeros_like(gained)
    if suspect.any() or verdicts[:, _ONSET].any():
        first = np.minimum.reduceat(np.where(suspect, visits.each[:, FIRST], np.inf), starts)
        largest = np.maximum.reduceat(suspect * difference, starts)
        roaming = ~np.logical_or.reduceat(suspect & still, starts)
        alarmed, onset = _judge(verdicts, first, largest, roaming)
        at_spot, before_step = suspect & still & alarmed[owner], alarmed * roaming * onset
        suspect &= ~alarmed[owner]
        slots = np.searchsorted(visits.sensors[starts], known.sensors).clip(max=len(starts) - 1)
        theirs = (visits.sensors[starts][slots] == known.sensors)[:, None]
        known.each[:, _LOOKS] *= ~(theirs & (known.each[:, _SEEN] < before_step[slots]))
    # A suspect visit replaces nothing, so that the next one can confirm it.
    replaced = ((now[:, _LOOKS] > 0) & ~suspect)[:, None]
    known.each[rows] = np.where(replaced, now, known.each[rows])
    known.common[rows] = visits.common[:, :2]
    return known, Alarms(at_spot, before_step)


def _summarised(model: Model, tally: Floats) -> Floats:
    count, heard = tally[:, COUNT], tally[:, COUNT] > 0
    visit = np.empty((len(tally), VISIT_FIELDS, tally.shape[2]))
    visit[:, _LEVEL] = np.where(heard, tally[:, MEAN], model.floor or _SILENT_LEVEL)
    visit[:, _STD] = np.sqrt(tally[:, SCATTER] / np.maximum(count - 1, 1))
    visit[:, _LOOKS] = np.where(heard, count, tally[:, SILENCES])
    visit[:, _SEEN] = tally[:, LAST]
    return visit


def _spread(known: Table, sensors: Ints) -> Floats:
    """Return the standard deviation of the levels that each of these sensors knows."""
    starts, seen = starts_of(known.sensors), known.each[:, _LOOKS] > 0
    levels = known.each[:, _LEVEL] * seen
    count = np.maximum(np.add.reduceat(seen, starts, dtype=float), 1)
    mean, square = (np.add.reduceat(power, starts) / count for power in (levels, levels**2))
    rows = np.searchsorted(known.keys[starts] >> CELL_BITS, sensors)
    return np.sqrt(np.maximum(square - mean**2, 0.0))[rows]


def _judge(
    verdicts: Floats, first: Floats, largest: Floats, roaming: np.ndarray
) -> tuple[np.ndarray, Floats]:
    """Note when each suspicion began, and turn those that have grown enough into verdicts."""
    suspicious = verdicts[:, _SUSPICION] > 0
    onset = np.where(suspicious, np.where(verdicts[:, _ONSET] > 0, verdicts[:, _ONSET], first), 0)
    largest = np.maximum(verdicts[:, _LARGEST], largest) * suspicious
    alarmed = verdicts[:, _SUSPICION] > _ALARM
    # A change in mid-block shows in two halves, and a small one must not hide a large one before.
    same = (verdicts[:, CHANGED_AT] > 0) & (onset < verdicts[:, CHANGED_AT] + _ONE_CHANGE_STEPS)
    new = alarmed & ~same & (largest > 0.47 * verdicts[:, JUMP])
    verdicts[:, JUMP] = np.where(new, largest, verdicts[:, JUMP] + alarmed * same * largest)
    verdicts[:, CHANGED_AT] = np.where(new, onset, verdicts[:, CHANGED_AT])
    verdicts[:, ROAMING] = np.where(new, roaming, verdicts[:, ROAMING])
    verdicts[:, _SUSPICION] *= ~alarmed
    verdicts[:, _ONSET], verdicts[:, _LARGEST] = onset * ~alarmed, largest * ~alarmed
    return alarmed, onset
