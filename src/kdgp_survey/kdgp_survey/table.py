"""What every format is read into: named columns of text, and where each row came from."""

import bisect
import copy
import math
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
_CACHED = 5  # columns of labels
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
        self.own_marks: dict[int, set[str]] = {}  # of the columns that came from another file
        self._batches: list[list[str]] = [[] for _ in names]
        self._files: list[tuple[int, str]] = []  # of several: the row at which each begins
        self._lacking: dict[int, list[slice]] = {}  # by column: the rows of the files without it
        self._repeats = 0  # rows that repeat one of the file's
        self._labels: dict[int, tuple[Ints, list[str]]] = {}

    @property
    def size(self) -> int:
        """How many characters its cells take."""
        return sum(len(batch) for batches in self._batches for batch in batches)

    @property
    def file_rows(self) -> int:
        """How many rows of data the file has."""
        return len(self.lines) - self._repeats + len(self.damaged)

    def append(self, other: "Table", columns: Sequence[int | None], file: str) -> None:
        """Append the rows of another file. `columns` are its own for each of this table's."""
        self._files.append((len(self.lines), file))
        self.lines += other.lines
        self._check_size()
        for own, column in enumerate(columns):
            if column is None:
                self._batches[own].append("\0" * (len(other.lines) - 1))
                self._lacking.setdefault(own, []).append(slice(self._files[-1][0], len(self.lines)))
            else:
                self._batches[own] += other._batches[column]
        if other.damaged:
            other.notes.append(
                f"left out {len(other.damaged):,} row(s) too damaged to read, "
                f"the first at {other.row_word} {other.damaged[0]}"
            )

    def use_decimal_points(self) -> None:
        """Write every number with a point, so that it reads the same among another file's."""
        for column, batches in enumerate(self._batches):
            if any("," in batch or "." in batch for batch in batches):
                pairs = zip(self.cells(column), self.numbers(column)[0].tolist(), strict=True)
                cells = [
                    repr(number) if math.isfinite(number) and not cell.isdecimal() else cell
                    for cell, number in pairs
                ]
                self.units.setdefault(column, self.unit(column))
                batches[:] = _packed(cells)
        self.decimal_marks = {"."}

    def holds(self, column: int) -> np.ndarray:
        """Tell for each row whether its file has this column."""
        held = np.ones(len(self.lines), dtype=bool)
        for rows in self._lacking.get(column, ()):
            held[rows] = False
        return held

    def repeated(self, columns: Sequence[int], times: Ints) -> "Table":
        """Return some columns, with each row as many `times` (n,) over."""
        table, rows = Table(row_word=self.row_word), np.repeat(np.arange(len(times)), times)
        table.lines = np.array(self.lines, dtype=object)[rows].tolist()
        table.damaged, table.notes = self.damaged, self.notes
        table.decimal_marks, table._repeats = self.decimal_marks, len(rows) - int((times > 0).sum())
        table._files = [(int(np.searchsorted(rows, row)), name) for row, name in self._files]
        for column in columns:
            table.add_column(
                self.names[column], np.array(self.cells(column), object)[rows].tolist()
            )
        return table

    def with_own_notes(self) -> "Table":
        """Return the same cells, so that several surveys can be read from them."""
        table = copy.copy(self)
        table.notes = list(self.notes)
        return table

    def locate(self, rows: Sequence[int]) -> str:
        """Say where some rows are in their file, or where those of the first file are."""
        starts = [start for start, _ in self._files]
        files = [bisect.bisect(starts, row) for row in rows]
        lines = [self.lines[row] for row, file in zip(rows, files, strict=True) if file == files[0]]
        return self.name_lines(lines) + (f" of {self._files[files[0] - 1][1]}" if starts else "")

    def name_lines(self, lines: Sequence[int]) -> str:
        """Return such words as `lines 3, 7`."""
        distinct = list(dict.fromkeys(lines))
        return f"{self.row_word}{'s' * (len(distinct) > 1)} {', '.join(map(str, distinct))}"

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
        self._batches.append(_packed(cells))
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

    def spread(self, column: int) -> list[str]:
        """Return a few cells that are not empty, from a column's start and from its end."""
        last = self._batches[column][-1].split("\0")[-5:]
        return self.sample(column)[:5] + [cell for cell in last if cell.strip(" -")]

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
            marks = self.own_marks.get(column, self.decimal_marks) or (set() if commas else {"."})
        return parse_numbers(cells, marks, self.unit(column))

    def labels(self, column: int) -> tuple[Ints, list[str]]:
        """Number a column's distinct entries in order of appearance, with -1 for an empty cell."""
        if column not in self._labels:
            self._labels = dict(list(self._labels.items())[-_CACHED:])
            self._labels[column] = self._number_entries(column)
        return self._labels[column]

    def _number_entries(self, column: int) -> tuple[Ints, list[str]]:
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


def _packed(cells: Sequence[str]) -> list[str]:
    return ["\0".join(cells[start : start + _BATCH]) for start in range(0, len(cells), _BATCH)]


def is_few(bad: int, total: int) -> bool:
    """Tell accidents, which are left out, from a fault of the whole file, which is refused."""
    return bad <= min(total / 4, max(10, total / 10))
