"""What every format is read into: named columns of text, and where each row came from."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_survey.names import unit_of
from kdgp_survey.numbers import decimal_marks, parse_numbers, unit_in

MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000

_BATCH = 2_000
_ESCAPE = re.compile(r"^'(?=[-=+@'])")  # keeps a spreadsheet from taking a name for a formula


class Table:
    """Cells are packed into long strings, as ten million short ones would take 600 MB."""

    def __init__(self, names: Sequence[str] = (), row_word: str = "line") -> None:
        self.names = list(names)  # empty where a column has no name
        self.row_word = row_word  # what the numbers in `lines` count
        self.lines: list[int] = []
        self.damaged: list[int] = []  # lines that could not be split into cells
        self.notes: list[str] = []
        self.parts: list[str] = []  # the sheets or lists that would do, of which this is the first
        self.units: dict[int, str] = {}  # from a row of units
        self.decimal_marks = {"."}  # for a column whose own numbers do not prove one
        self._batches: list[list[str]] = [[] for _ in names]

    def add_rows(self, rows: Iterable[tuple[int, Sequence[str]]]) -> "Table":
        """Append rows, each with its line and at least one cell for every column."""
        stream = iter(rows)
        while batch := list(islice(stream, _BATCH)):
            self.lines += [line for line, _ in batch]
            self._check_size()
            columns = zip(*(row for _, row in batch), strict=False)
            for batches, cells in zip(self._batches, columns, strict=False):
                batches.append("\0".join(cells))
        return self

    def add_records(self, records: Iterable[tuple[int, Mapping[str, str]]]) -> "Table":
        """Append rows that name their own cells. A new name becomes a column."""
        stream = iter(records)
        while batch := list(islice(stream, _BATCH)):
            known = set(self.names)
            for name in dict.fromkeys(name for _, record in batch for name in record):
                if name not in known:
                    self.add_column(name, [""] * len(self.lines))
            rows = ((line, [cells.get(name, "") for name in self.names]) for line, cells in batch)
            self.add_rows(rows)
        return self

    def add_column(self, name: str, cells: Sequence[str]) -> int:
        """Append a column, and return its index."""
        self.names.append(name)
        self._check_size()
        self._batches.append(["\0".join(cells)] if cells else [])
        return len(self.names) - 1

    def add_numbers(self, name: str, numbers: Floats) -> int:
        """Append a column of numbers, and return its index."""
        return self.add_column(name, [f"{number:.17e}" for number in numbers.tolist()])

    def title(self, column: int) -> str:
        """Return how a message calls a column."""
        return f"{self.names[column]!r:.40}" if self.names[column] else f"column {column + 1}"

    def option(self, column: int) -> str:
        """Return how an option names a column."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else str(column + 1)

    def cells(self, column: int) -> list[str]:
        """Return a column's text."""
        return "\0".join(self._batches[column]).split("\0")

    def sample(self, column: int) -> list[str]:
        """Return some of a column's first cells that are not empty."""
        filled = (cell for batch in self._batches[column] for cell in batch.split("\0"))
        return list(islice((cell for cell in filled if cell.strip(" -")), 200))

    def unit(self, column: int) -> str:
        """Return the unit that the header, a row of units or the cells give a column."""
        named = unit_of(self.names[column]) or self.units.get(column)
        return named or unit_of(f"({unit_in(''.join(self.sample(column)[:1]))})")

    def numbers(self, column: int) -> tuple[Floats, np.ndarray]:
        """Return a column as `parse_numbers` reads it, and which of its cells are garbled."""
        cells = self.cells(column)
        marks = decimal_marks(islice(dict.fromkeys(cells), 5_000))
        if not marks:
            commas = any("," in batch for batch in self._batches[column])
            marks = self.decimal_marks or (set() if commas else {"."})
        return parse_numbers(cells, marks, self.unit(column))

    def labels(self, column: int) -> tuple[Ints, list[str]]:
        """Number a column's distinct entries in order of appearance, with -1 for an empty cell."""
        cells = self.cells(column)
        exact = self.names[column] == "transmitter"  # written by kdgp, and so never mistyped
        codes: dict[str, int] = {}
        entries: list[str] = []
        seen = {"": -1, "-": -1}
        for cell in dict.fromkeys(cells):
            entry = " ".join(cell.split())
            same = entry if exact else unicodedata.normalize("NFKC", entry).casefold()
            if same not in seen:
                seen[same] = len(entries)
                entries.append(_ESCAPE.sub("", entry))
            codes[cell] = seen[same]
        return np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells)), entries

    def _check_size(self) -> None:
        rows, columns = len(self.lines), len(self.names)
        for count, limit, what in (
            (rows, MAX_ROWS, "rows"),
            (columns, MAX_COLUMNS, "columns"),
            (rows * columns, MAX_CELLS, "cells"),
        ):
            if count > limit:
                raise InputError(f"the {what} are over the limit of {limit:,}; thin them out")


def is_few(bad: int, total: int) -> bool:
    """Tell accidents, which are left out, from a fault of the whole file, which is refused."""
    return bad <= min(total / 4, max(10, total / 10))
