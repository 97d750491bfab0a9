"""Applies --where. A scan that lists only other transmitters stays, as it did not hear these."""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Ints
from kdgp_core.errors import InputError
from kdgp_survey.cleaning.scans import Sightings, find_scans
from kdgp_survey.cleaning.schedule import schedule_columns
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.columns.axes import Pair
from kdgp_survey.columns.find import find
from kdgp_survey.columns.identities import Identities, combine, may_describe_transmitters
from kdgp_survey.names import listing, wildcards
from kdgp_survey.numbers import parse_numbers
from kdgp_survey.table import Table


class Condition(NamedTuple):
    """One COLUMN=VALUE, and the rows that meet it."""

    text: str
    column: int
    met: np.ndarray

    @property
    def mixes(self) -> bool:
        """Whether it asks for one map of whatever its column tells apart."""
        return self.text.partition("=")[2].strip() == "*"


def condition_on(table: Table, text: str) -> Condition:
    """Test every row."""
    name, _, wanted = (part.strip() for part in text.partition("="))
    column = find(table.names, name, "--where")
    codes, entries = table.labels(column)
    entries = [*entries, ""]  # code -1
    fits = np.array([entry == wanted for entry in entries])
    if not fits.any():
        pattern = wildcards(wanted)
        fits = np.array([bool(pattern.fullmatch(entry)) for entry in entries])
    if not wanted.startswith("0") or len(wanted) < 4:  # 1 is 1.0, but an id is no number
        numbers = parse_numbers([*entries, wanted], table.decimal_marks or {"."}, "")[0]
        fits |= (numbers[:-1] == numbers[-1]) & (abs(numbers[-1]) < 1e15)
    return Condition(text, column, fits[codes])


def reason_for(text: str) -> str:
    """Return the words under which the rows that miss a condition are counted."""
    return f"without {text!r:.80}"


class Narrowed(NamedTuple):
    """What the conditions leave to know."""

    settled: list[int]  # columns that are not to split the map
    scans: Ints | None  # of every row of the table, if they show only with the other transmitters


def narrow(
    selection: Selection,
    conditions: list[Condition],
    pair: Pair,
    values: list[int],
    by: list[int],
    silence: bool | None,
    held_out: bool,
) -> Narrowed:
    """Keep the rows that meet the `conditions`. `silence` is as for `by_entry`."""
    table = selection.table
    picks = [
        condition
        for condition in conditions
        if len(values) == 1
        and not condition.mixes
        and (condition.column in by or may_describe_transmitters(table.names[condition.column]))
    ]
    for condition in conditions:
        if not any(condition is pick for pick in picks):
            _keep(selection, condition)
    settled = [condition.column for condition in conditions]
    if not picks:
        return Narrowed(settled, None)

    points = np.column_stack([table.numbers(column)[0] for column in pair[:2]])
    points[~(np.abs(points) < 1e15)] = 0.0  # such rows are left out later
    rows = Identities(table, selection.kept, points, [*pair[:2], *values])
    links = by or rows.links()
    for condition in list(picks):
        if not rows.describes(condition.column, links):
            _keep(selection, condition)
            picks = [pick for pick in picks if pick is not condition]
    scans = None
    if picks and silence is not False:
        kept = selection.kept
        links = links or [picks[0].column]
        codes = [table.labels(column)[0][kept] for column in links]
        named = np.where(codes[0] < 0, -1, combine(*codes))
        sightings = Sightings(points[kept], table.numbers(values[0])[0][kept], named)
        if slots := schedule_columns(table):
            found = combine(*(table.labels(c)[0][kept] for c in slots)) if silence else None
        else:
            found = find_scans(selection, sightings, links, bool(silence))
        if found is not None:
            scans = np.zeros(len(kept), dtype=np.int64)
            scans[kept] = found
    for condition in picks:
        codes_met = table.labels(condition.column)[0][condition.met & selection.read]
        if len(np.unique(codes_met)) > 1:  # a pattern, whose transmitters each get a map
            settled.remove(condition.column)
        if scans is None:
            _keep(selection, condition)
        else:
            if not held_out:  # a test walk may never hear them
                _check(selection, condition)
            selection.pass_over(~condition.met, reason_for(condition.text))
    return Narrowed(settled, scans)


def _keep(selection: Selection, condition: Condition) -> None:
    _check(selection, condition)
    selection.drop(~condition.met, reason_for(condition.text))


def _check(selection: Selection, condition: Condition) -> None:
    if not condition.met[selection.read].any():
        codes, entries = selection.table.labels(condition.column)
        present = listing(entries[code] for code in np.unique(codes[selection.read]) if code >= 0)
        raise InputError(
            f"no row has {condition.text!r:.80}; give --where one of {present or 'another column'}"
        )
