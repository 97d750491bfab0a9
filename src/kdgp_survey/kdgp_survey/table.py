"""Takes the columns that a survey needs out of its rows."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.columns import find_columns, find_transmitters, unit_of
from kdgp_survey.layout import MAX_LINE_LENGTH, find_layout, split_rows
from kdgp_survey.numbers import (
    AmbiguousNumberError,
    decimal_marks,
    is_number,
    parse_number,
    unit_in,
)
from kdgp_survey.options import SurveyOptions
from kdgp_survey.ragged import Aligner

MAX_ROWS = 1_000_000

_SAMPLE_ROWS = 500
_SUMMARY = re.compile(r"(?i)\s*(grand total|totals?|sum|mean|average|median|min|max|count)\W*")
_HAS_DIGIT = re.compile(r"\d").search


class Table:
    """The cells of a survey's columns, and the line that each row came from."""

    def __init__(self, text: str, options: SurveyOptions) -> None:
        if (count := text.count("\n")) > MAX_ROWS + 1:
            raise InputError(f"{count:,} lines are over the limit of {MAX_ROWS:,}; thin them out")
        lines = text.rstrip("\x1a").split("\n")
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            raise InputError(f"a line is over {MAX_LINE_LENGTH:,} characters; give a CSV table")
        self.layout = layout = find_layout(lines, options)
        self.columns = find_columns(layout.names, options)
        self.notes: list[str] = []
        self.lines: list[int] = []
        self.cells: dict[int, list[str]] = {
            column: [] for column in (*self.columns[:3], *self.columns.step_and_sensor)
        }
        self._units = {column: unit_of(layout.names[column]) for column in self.cells}
        rows = islice(split_rows(lines, layout.separator, layout.header_line), _SAMPLE_ROWS)
        sample = {line: row for line, row in rows if sum(map(is_number, row[:50])) > 1}
        # A label that keeps coming back, as a surveyor named Max would, marks no total.
        labels = Counter(row[0] for row in sample.values())
        self._usual_labels = {label for label in labels if labels[label] > 1 + len(sample) / 10}
        self._hash_is_data = bool(labels) and all(label.startswith("#") for label in labels)
        self._sample = {line: row for line, row in sample.items() if not self._is_aside(row[0])}
        self._collect(lines)

    def unit(self, column: int) -> str:
        """Return the unit that the header, a row of units or the cells give a column."""
        return self._units[column] or unit_of(f"({unit_in(self.cells[column][0])})")

    def numbers(self, column: int) -> Floats:
        """Return a column as numbers, with NaN where a cell holds none."""
        cells = self.cells[column]
        distinct = dict.fromkeys(cells)
        marks = decimal_marks(islice(distinct, 10 * _SAMPLE_ROWS)) or self._marks_elsewhere(cells)
        parsed = {}
        for cell in distinct:
            try:
                parsed[cell] = _parse(cell, marks, self._units[column])
            except ValueError as error:
                problem = (
                    "has a decimal or a thousands mark; save numbers with a decimal point only"
                    if isinstance(error, AmbiguousNumberError)
                    else "is not a number; correct it or leave the cell empty"
                )
                line, name = self.lines[cells.index(cell)], self.layout.names[column]
                raise InputError(f"line {line}: {cell!r:.40} in {name!r:.40} {problem}") from None
        return np.array([parsed[cell] for cell in cells])

    def _marks_elsewhere(self, cells: Sequence[str]) -> set[str]:
        marks = decimal_marks(cell for row in self._sample.values() for cell in row[:50])
        if marks or not any("," in cell for cell in cells):
            return marks or {"."}
        return {","} if self.layout.separator == ";" else set()

    def _collect(self, lines: Sequence[str]) -> None:
        layout, (x, y, value) = self.layout, self.columns[:3]
        aligner = Aligner(lines, layout, self._sample, needed=max(self.cells))
        if aligner.indexed:
            self.notes.append("took the first column, which has no name, as row numbers")
        skipped: list[int] = []
        transmitters: dict[int, set[str]] = {c: set() for c in find_transmitters(layout.names)}
        for line, cells in split_rows(lines, layout.separator, layout.header_line):
            if not "".join(cells).strip():
                continue
            row = cells[aligner.indexed :] + [""] * len(layout.names)
            if self._is_aside(cells[0]):
                skipped.append(line)
            elif _is_data((row[x], row[y], row[value])):
                row = aligner.align(line, cells)
                self.lines.append(line)
                for column, kept in self.cells.items():
                    kept.append(row[column])
                for column, seen in transmitters.items():
                    seen.add(row[column].strip().casefold())
            elif self.lines or skipped or not row[value].strip():
                self._check_repeated_header(line, cells)
                skipped.append(line)
            else:
                self._take_units(row)
        if not self.lines:
            raise InputError("no rows of numbers below the header; check the export")
        if skipped:
            self.notes.append(
                f"skipped {len(skipped):,} line(s) of text or totals, first at line {skipped[0]}"
            )
        for column, seen in transmitters.items():
            if (count := len(seen - {""})) > 1:
                self.notes.append(
                    f"{layout.names[column]!r:.40} names {count:,} transmitters, and the map mixes "
                    "them; keep the rows of one"
                )

    def _is_aside(self, first_cell: str) -> bool:
        """Tell a comment or a row of totals."""
        if first_cell.startswith("#"):
            return not self._hash_is_data
        return bool(_SUMMARY.fullmatch(first_cell)) and first_cell not in self._usual_labels

    def _check_repeated_header(self, line: int, row: Sequence[str]) -> None:
        first = [name.casefold() for name in self.layout.names]
        again = [" ".join(cell.casefold().split()) for cell in row]
        needed = [column for column in self.cells if first[column] in again]
        if len(needed) > 1 and any(again[c : c + 1] != [first[c]] for c in self.cells):
            raise InputError(f"line {line} begins a table with other columns; give one table")

    def _take_units(self, row: Sequence[str]) -> None:
        for column, unit in self._units.items():
            self._units[column] = unit or unit_of(f"({row[column].strip(' ()[]-')})")


def _is_data(cells: Sequence[str]) -> bool:
    """Tell a row of readings, however damaged, from a repeated header or a line of text."""
    return all(map(_HAS_DIGIT, cells)) or any(map(is_number, cells))


def _parse(cell: str, marks: set[str], unit: str) -> float:
    if marks == {"."} and "_" not in cell:
        try:
            number = float(cell)  # many times quicker, and nearly always enough
        except ValueError:
            return parse_number(cell, marks, unit)
        return number if math.isfinite(number) else math.nan
    return parse_number(cell, marks, unit)
