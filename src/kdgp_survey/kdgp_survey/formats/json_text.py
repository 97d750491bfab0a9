"""Reads JSON: one document, or one record to a line."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from kdgp_core.errors import InputError
from kdgp_survey.formats.choice import Candidate, choose
from kdgp_survey.formats.nested import (
    Record,
    as_records,
    flatten,
    list_paths,
    names_in,
    numbered_rows,
)
from kdgp_survey.names import matching
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table, is_few

_TOO_DEEP = "its JSON is nested too deeply; export flat records"


def read_document(text: str, options: SurveyOptions) -> tuple[Table, SurveyOptions] | None:
    """Read the list of records that has the columns needed; None if `text` is no one document."""
    text = "[]" if text[:99].strip() == "null" else text
    if not text.lstrip().startswith(("{", "[")):
        return None
    try:
        document = json.loads(text, strict=False)
        candidates = [
            candidate
            for label, records in _lists_in(document)
            for candidate in _candidates(label, records, range(1, len(records) + 1), "record")
        ]
    except json.JSONDecodeError as error:
        head = text[:10_000]
        by_lines = error.msg == "Extra data" or any(map(_record, head.split("\n")[:5]))
        if re.match(r'[\s\[]*\{\s*"', head) and not by_lines:
            raise InputError(
                f"line {error.lineno}: the JSON is broken ({error.msg}); mend it"
            ) from None
        return None
    except (RecursionError, ValueError):
        raise InputError(_TOO_DEEP) from None
    return choose(candidates, options)


def read_lines(lines: Sequence[str], options: SurveyOptions) -> tuple[Table, SurveyOptions] | None:
    """Read a record from each line that has one; None if most of the first lines have none."""
    head = [line for line in lines[:200] if line.strip()]
    whole = sum(bool(_record(line)) for line in head)
    if not whole or whole < min(len(head) / 2, 20):
        return None
    if all(line.partition("{")[0].count(",") > 1 for line in head):
        return None  # a table whose last column holds JSON
    found = {number: _record(line) for number, line in enumerate(lines, 1) if "{" in line}
    records = {number: record for number, record in found.items() if record is not None}
    damaged = [number for number in found if number not in records]
    if not is_few(len(damaged), len(found)):
        raise InputError(f"line {damaged[0]} and many more are no JSON records; export them again")
    try:
        candidates = _candidates("", list(records.values()), list(records), "line")
        table, options = choose(list(candidates), options)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    table.damaged = damaged
    return table, options


def _record(line: str) -> Record | None:
    """Return the record in a line, which a logger may have put a time or a topic before."""
    try:
        record: Record = json.loads(line[line.index("{") :].rstrip(", \t"), strict=False)
    except (ValueError, RecursionError):
        return None
    return record


def _lists_in(document: Any) -> Iterator[tuple[str, Sequence[Record]]]:
    if records := as_records(document):
        yield "", records
    elif isinstance(document, list):  # rows with no names
        rows = [row for row in document if isinstance(row, list)]
        yield "", [{str(column): cell for column, cell in enumerate(row, 1)} for row in rows]
    else:
        for label, items in flatten(document)[1].items():
            is_floors = matching([label], "floors|storeys")
            yield (
                label,
                [{"floor": n, **item} for n, item in enumerate(items, 1)] if is_floors else items,
            )
        # One list or mapping for each column, as pandas writes them.
        columns = {
            name: list(cells.values() if isinstance(cells, dict) else cells)
            for name, cells in document.items()
            if isinstance(cells, (dict, list))
        }
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield (
                "",
                [
                    dict(zip(columns, row, strict=True))
                    for row in zip(*columns.values(), strict=True)
                ],
            )
        if not flatten(document)[1]:
            yield "", [document]


def _candidates(
    label: str, records: Sequence[Record], numbers: Sequence[int], row_word: str
) -> Iterator[Candidate]:
    def read(follow: str, _: SurveyOptions) -> Table:
        rows = numbered_rows(zip(numbers, records, strict=True), follow)
        table = Table(row_word=row_word).add_records(rows)
        if table.names == [str(column + 1) for column in range(len(table.names))]:
            table.names = [""] * len(table.names)
        return table

    for follow in ["", *list_paths(records)][:50]:
        if names := names_in(records, follow):
            yield Candidate(label, names, partial(read, follow))
