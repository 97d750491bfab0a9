"""Chooses the columns that hold the readings."""

import os
import re
import shlex
from collections.abc import Collection, Sequence

import numpy as np

from kdgp_core.errors import InputError
from kdgp_survey.cleaning.not_heard import is_radio
from kdgp_survey.columns.axes import pairs_in
from kdgp_survey.columns.find import advice, find, like, named
from kdgp_survey.columns.positions import BOTH_IN_ONE
from kdgp_survey.columns.times import CALENDAR
from kdgp_survey.names import listing, matching, unit_of
from kdgp_survey.numbers import is_number
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table

# The first of these that a table has is its reading. A phone logs both RSRP and RSSI.
_OBVIOUS = (
    "value",
    "(ss)?rsrp",
    "rssi?",
    "signal(strength|level)?|rxlev(el)?|dbm",
    "level|reading|measurement",
    ".*(rssi|rsrp|signal).*|.*rss",
    ".*(snr|sinr)",
)
_BOOKKEEPING = (
    r".*(time|stamp)(ms|us|ns|s)?|date|floor|heading|yaw|altitude|elevation|accuracy|unnamed\d*"
    r"|(sensor|phone|user|building|space|floor|scan|point)?(id|index|number)|sensor|scan|point"
    r"|t|ts|z|n|no|nr|idx|row|seq|step|tick|alt|ele|theta|speed|course|[hvp]dop|sat|u?secs?|millis"
    rf"|name|file|filelabel|folder|station(id)?|{CALENDAR}"
)


def value_columns(
    table: Table, options: SurveyOptions, taken: Collection[int], own: int
) -> list[int]:
    """Return the columns that `options` name, or the obvious one. `taken` have other uses.

    The first `own` columns are the log's, and any others came with its positions.
    """
    if not options.values:
        return [_obvious(table, [*taken, *range(own, len(table.names))])]
    columns: list[int] = []
    for wanted in options.values:
        fitting = [column for column in like(table.names[:own], wanted) if column not in taken]
        readings = [c for c in fitting if not table.sample(c) or _has_numbers(table, c)]
        if wanted.strip() == "*":
            readings = _without_bookkeeping(table.names, readings)
        passed = [c for c in fitting if c not in readings and table.names[c]]
        if readings and passed:
            table.notes.append(f"took no readings from {listing(table.names[c] for c in passed)}")
        columns += readings or [find(table.names, wanted, "--value")]
    if set(columns) & set(taken):
        raise InputError("one column is used twice; give --x, --y and --value different columns")
    columns = list(dict.fromkeys(columns))
    units = {unit: column for column in columns if (unit := unit_of(table.names[column]))}
    if len(units) > 1:
        alike = [
            c
            for c in columns
            if unit_of(table.names[c]) == ("dBm" if "dBm" in units else min(units))
        ]
        names = [table.names[column] for column in alike]
        raise InputError(
            f"--value names columns in {' and in '.join(units)}, which make no one map; "
            f"give --value {_pattern(names if _are_levels(table, alike) else names[:1])}"
        )
    return columns


def value_hints(names: Sequence[str], options: SurveyOptions) -> list[int]:
    """Return the columns that may be the readings, going by names alone."""
    if options.values:
        return [c for wanted in options.values for c in like(names, wanted) or named(names, wanted)]
    return next(filter(None, (matching(names, pattern) for pattern in _OBVIOUS)), [])


def has_other_columns(names: list[str]) -> bool:
    """Tell whether any column is neither a position nor bookkeeping."""
    return bool(_without_bookkeeping(names, list(range(len(names)))))


def fitness(names: Sequence[str], options: SurveyOptions) -> int:
    """Count what a header has of the two things needed: readings and positions."""
    given = [named(names, wanted) for wanted in (options.x_column, options.y_column) if wanted]
    placed = all(given) if given else pairs_in(names) or matching(names, BOTH_IN_ONE)
    return bool(placed) + bool(value_hints(names, options))


def _obvious(table: Table, taken: Collection[int]) -> int:
    names = table.names
    free = [c for c in range(len(names)) if c not in taken and _has_numbers(table, c)]
    rest = _without_bookkeeping(names, free)
    in_dbm = [column for column in free if unit_of(names[column]) == "dBm"]
    # A level of 0 to 9 beside other readings is a floor of the building.
    levels = matching(names, "level") if len(rest) > 1 else []
    free = [c for c in free if c not in levels or any(len(cell) > 1 for cell in table.sample(c))]
    tiers = [[c for c in matching(names, pattern) if c in free] for pattern in _OBVIOUS]
    found = next(filter(None, [*tiers[:-2], in_dbm, *tiers[-2:], rest]), [])
    if not found:  # the one column that is left holds no numbers, which reading it will show
        left = _without_bookkeeping(names, [c for c in range(len(names)) if c not in taken])
        left = [c for c in value_hints(names, SurveyOptions()) if c in left] or left
        found = left if len(left) == 1 else []
    if len(found) == 1:
        if names[found[0]] and len(rest) > 1 and not tiers[0]:
            table.notes.append(f"mapped {table.title(found[0])}; --value chooses another column")
        return found[0]
    series = [names[c] for c in found if found is not rest or re.search(r"\d", names[c])]
    # Several columns share one map only as transmitters, which several gases are not.
    if len(series) > 1 and _are_levels(table, found) and (pattern := _pattern(series)) != "'*'":
        raise InputError(
            f"{listing(series, 3)} may all be readings; give --value one of them, "
            f"or add --value {pattern} for all"
        )
    choices = [names[column] for column in found if names[column]] or names
    raise InputError(f"no column is obvious for --value; {advice(choices, '--value')}")


def _are_levels(table: Table, columns: list[int]) -> bool:
    values = np.concatenate([table.numbers(column)[0] for column in columns[:20]])
    return is_radio(values[np.isfinite(values)], table.names[columns[0]], table.unit(columns[0]))


def _pattern(names: list[str]) -> str:
    """Return the quoted pattern that fits what `names` share at both ends."""
    if len(set(names)) == 1:
        return shlex.quote(names[0])
    start = os.path.commonprefix(names)  # noqa: RUF071
    end = os.path.commonprefix([name[len(start) :][::-1] for name in names])[::-1]  # noqa: RUF071
    return shlex.quote(f"{start.rstrip('0123456789')}*{end}")


def _without_bookkeeping(names: list[str], columns: list[int]) -> list[int]:
    """Leave out times, ids, other positions and, beside named columns, the unnamed ones."""
    pairs = [pair for pair in pairs_in(names) if pair.rank < 3]
    others = {*matching(names, _BOOKKEEPING), *(column for pair in pairs for column in pair[:2])}
    rest = [column for column in columns if column not in others]
    return [column for column in rest if names[column]] or rest


def _has_numbers(table: Table, column: int) -> bool:
    sample = table.sample(column)[:50]
    return any(is_number(cell) or cell == "silent" for cell in sample)
