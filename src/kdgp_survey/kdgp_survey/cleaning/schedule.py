"""Reads the step and the sensor of a recording's rows."""

import numpy as np

from kdgp_core.arrays import Ints
from kdgp_core.limits import MAX_STEP
from kdgp_survey.cleaning.scans import occurrence
from kdgp_survey.columns.identities import combine
from kdgp_survey.names import matching
from kdgp_survey.table import Table


def schedule_columns(table: Table) -> list[int]:
    """Return the columns of step and sensor; none unless the table has both."""
    steps, sensors = matching(table.names, "step"), matching(table.names, "sensor(id)?")
    return steps + sensors if len(steps) == len(sensors) == 1 else []


def recorded_slots(table: Table, kept: np.ndarray, transmitters: Ints) -> Ints | None:
    """Return the kept rows' steps and sensors (n, 2); None if they are absent or clash.

    `transmitters` are those of the kept rows.
    """
    columns = schedule_columns(table)
    if not columns:
        return None
    steps, sensors = (table.numbers(column)[0][kept] for column in columns)
    if not np.isfinite(sensors).all():
        codes, names = table.labels(columns[1])
        sensors = np.append(np.argsort(np.argsort(names)), np.nan)[codes[kept]]
    if np.isfinite(steps).all() and np.isfinite(sensors).all():
        slots = renumber(np.column_stack([steps, sensors]))
        if not occurrence(combine(*slots.T, transmitters))[transmitters >= 0].any():
            return slots
    table.notes.append(
        "ignored step and sensor, as they do not give each reading a slot of its own"
    )
    return None


def renumber(slots: np.ndarray) -> Ints:
    """Number the sensors from 0. Steps keep their gaps, by which a changing field ages.

    They are shifted to begin at 1 or later, and only ranked if they are no counts of steps.
    """
    steps, sensors = slots.T
    steps = steps + max(0, 1 - steps.min(initial=1))
    if (steps % 1).any() or steps.max(initial=1) > MAX_STEP:
        steps = np.unique(steps, return_inverse=True)[1] + 1
    return np.column_stack([steps.astype(np.int64), np.unique(sensors, return_inverse=True)[1]])
