"""Flattens nested records, from JSON or from messages, into rows with dotted names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from kdgp_core.limits import MAX_TRANSMITTERS

Record = Mapping[str, Any]
Cells = dict[str, str]

SAMPLE = 200
_MAC = re.compile(r"(?i)[0-9a-f]{2}([:-][0-9a-f]{2}){5}")


def flatten(record: Record, prefix: str = "") -> tuple[Cells, dict[str, Sequence[Record]]]:
    """Return a record's plain values and its lists of records, both by their paths."""
    cells: Cells = {}
    lists: dict[str, Sequence[Record]] = {}
    for name, value in record.items():
        path = prefix + name
        if not isinstance(value, (dict, list)):
            cells[path] = "" if value is None else str(value)[:200].replace("\0", "")
        elif (records := as_records(value)) is not None:
            lists[path] = records
        elif isinstance(value, dict):
            inner_cells, inner_lists = flatten(value, f"{path}.")
            cells |= inner_cells
            lists |= inner_lists
        elif len(value) <= MAX_TRANSMITTERS and all(isinstance(v, (int, float)) for v in value):
            if len(value) in (2, 3):  # perhaps a position
                cells[path] = str(value)
            cells |= {f"{path}.{index}": str(item) for index, item in enumerate(value)}
    return cells, lists


def as_records(value: Any) -> Sequence[Record] | None:
    """Return the records in a list, or in a mapping from ids; None if `value` is neither."""
    if isinstance(value, list):
        records = [item for item in value if isinstance(item, dict)]
        return records if records or not value else None
    if not value or not all(isinstance(item, dict) for item in value.values()):
        return None
    first, second, *_ = *islice(value.values(), 2), {}
    if _MAC.fullmatch(next(iter(value))):
        return [{"mac": name, **item} for name, item in value.items()]
    if len(value) > 16 and first.keys() == second.keys():
        return [{"key": name, **item} for name, item in value.items()]
    return None


def list_paths(records: Sequence[Record], prefix: str = "") -> list[str]:
    """Return the paths of the lists within some of `records`, the outer ones first."""
    inner: dict[str, list[Record]] = {}
    for record in records[:: 1 + len(records) // SAMPLE]:
        for path, items in flatten(record, prefix)[1].items():
            inner.setdefault(path, []).extend(items[:SAMPLE])
    deeper = [path for outer, items in inner.items() for path in list_paths(items, f"{outer}.")]
    return [path for path, items in inner.items() if items] + deeper


def rows_of(record: Record, follow: str, prefix: str = "") -> Iterator[Cells]:
    """Yield a row for each record in the list at the path `follow`, with the cells above it."""
    cells, lists = flatten(record, prefix)
    path = next((path for path in lists if f"{follow}.".startswith(f"{path}.")), "")
    if not lists.get(path):
        yield cells
    for item in lists.get(path, ()):
        yield from (cells | row for row in rows_of(item, follow, f"{path}."))


def numbered_rows(
    records: Iterator[tuple[int, Record]], follow: str
) -> Iterator[tuple[int, Cells]]:
    """Yield the rows of numbered records. Those from one record's list make one scan."""
    for number, record in records:
        for row in rows_of(record, follow):
            yield number, {"scan": str(number), **row} if follow else row


def names_in(records: Sequence[Record], follow: str) -> list[str]:
    """Return the names of the cells in some of the rows."""
    some = records[:: 1 + len(records) // SAMPLE]
    rows = (row for record in some for row in islice(rows_of(record, follow), SAMPLE))
    return list(dict.fromkeys(name for row in rows for name in row))
