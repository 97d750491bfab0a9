"""Reads the step and the sensor of a recording's rows."""

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_survey.cleaning.looks import occurrence
from kdgp_survey.columns.identities import combine
from kdgp_survey.names import matching
from kdgp_survey.table import Table


def schedule_columns(table: Table) -> list[int]:
    """Return the columns of step and sensor; none unless the table has both."""
    steps, sensors = matching(table.names, "step"), matching(table.names, "sensor(id)?")
    return steps + sensors if len(steps) == len(sensors) == 1 else []


def recorded_slots(
    table: Table, kept: np.ndarray, positions: Floats, transmitters: Ints
) -> Ints | None:
    """Return the ranks of the kept rows' steps and sensors (n, 2); None if absent or clashing.

    `positions` and `transmitters` are those of the kept rows.
    """
    columns = schedule_columns(table)
    if not columns:
        return None
    steps, sensors = (table.numbers(column)[0][kept] for column in columns)
    if not np.isfinite(sensors).all():
        codes, names = table.labels(columns[1])
        sensors = np.append(np.argsort(np.argsort(names)), np.nan)[codes[kept]]
    if np.isfinite(steps).all() and np.isfinite(sensors).all():
        ranks = renumber(np.column_stack([steps, sensors]))
        slots = combine(*ranks.T)
        first = np.unique(slots, return_index=True)[1][slots]
        twice = occurrence(combine(slots, transmitters))[transmitters >= 0].any()
        if not twice and (positions == positions[first]).all():
            return ranks
    table.notes.append(
        "ignored step and sensor, as they do not give each reading a slot of its own"
    )
    return None


def renumber(slots: np.ndarray) -> Ints:
    """Number the steps from 1 and the sensors from 0, in their order and without gaps."""
    steps, sensors = (np.unique(ids, return_inverse=True)[1] for ids in slots.T)
    return np.column_stack([steps + 1, sensors])
