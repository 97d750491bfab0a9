"""Chooses among the tables of one file: sheets, a database's tables, or lists in JSON."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

from kdgp_core.errors import InputError
from kdgp_survey.columns.values import fitness
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table


class Candidate(NamedTuple):
    """A table that has not been read yet."""

    label: str
    names: Sequence[str]
    read: Callable[[SurveyOptions], Table]


def choose(candidates: Sequence[Candidate], options: SurveyOptions) -> tuple[Table, SurveyOptions]:
    """Read the first table that best has the columns needed. `LABEL.COLUMN` asks for one."""
    if not candidates:
        raise InputError("it is empty, or holds no table of numbers; check the export")
    each = [within(candidate.label, options) for candidate in candidates]
    merits = [
        (fitness(candidate.names, own), own != options)
        for candidate, own in zip(candidates, each, strict=True)
    ]
    best = merits.index(max(merits))
    table = candidates[best].read(each[best])
    labels = (c.label for c, merit in zip(candidates, merits, strict=True) if merit == merits[best])
    table.parts = list(dict.fromkeys(filter(None, labels)))
    return table, each[best]


def within(label: str, options: SurveyOptions) -> SurveyOptions:
    """Return the options without the prefix `label.` on the columns that they name."""

    def cut(name: str) -> str:
        is_mine = label and name.casefold().startswith(f"{label.casefold()}.")
        return name[len(label) + 1 :] if is_mine else name

    return dataclasses.replace(
        options,
        value_column=cut(options.value_column),
        value_columns=tuple(map(cut, options.value_columns)),
        x_column=cut(options.x_column),
        y_column=cut(options.y_column),
        by_column=cut(options.by_column),
        where=tuple(map(cut, options.where)),
    )
