"""Decides what it means when rows have more or fewer cells than the header has names."""

import csv
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from kdgp_core.errors import InputError
from kdgp_survey.formats.layout import TextLayout
from kdgp_survey.formats.splitting import SPACES
from kdgp_survey.numbers import is_number


class Aligner:
    """Puts cells under their names, or refuses. `sample` holds the first rows by line number."""

    def __init__(
        self, lines: Sequence[str], layout: TextLayout, sample: Mapping[int, list[str]], needed: int
    ) -> None:
        self._lines, self._layout = lines, layout
        self._width, self._last_needed = len(layout.names), needed
        self.indexed = any(layout.names) and self._has_unnamed_index(sample)
        rows = [row[self.indexed :] for row in sample.values()]
        self._uneven = len({len(row) for row in rows if len(row) >= self._width}) > 1
        self._ends_in_text = any(
            len(row) >= self._width and not is_number(row[self._width - 1]) for row in rows
        )
        # With no header, a row that is shorter than nearly all others has lost a separator.
        usual = sum(len(row) == self._width for row in rows) > 0.8 * len(rows)
        self._is_rigid = usual and not any(layout.names)
        padded = sum("  " in lines[line - 1] or "\t" in lines[line - 1] for line in sample)
        self._single_spaced = layout.separator == SPACES and padded <= len(sample) / 2

    def align(self, line: int, cells: list[str]) -> list[str]:
        """Return the row without its index, and with empty cells up to the header's width."""
        row = cells[self.indexed :]
        if len(row) == self._width and not self._uneven:
            return row
        if self._single_spaced and (self._uneven or len(row) < self._width):
            # Here, a second space is the trace of an empty cell.
            row = next(csv.reader([self._lines[line - 1]], delimiter=" "))[self.indexed :]
        if cause := self._doubt(row):
            raise InputError(f"line {line} has {len(row)} cells under {self._width} names: {cause}")
        return row + [""] * (self._width - len(row))

    def _doubt(self, row: Sequence[str]) -> str:
        """Say why the needed cells may have shifted; empty if they have not."""
        width, last = self._width, self._last_needed
        if len(row) < width:
            lacks_only_remark = self._ends_in_text and last < len(row) == width - 1
            if self._layout.spaced and not lacks_only_remark:
                return "spaces hide an empty cell or split a name; save the table with commas"
            if self._is_rigid and not lacks_only_remark:
                return "a separator may be lost; complete the row"
        elif len(row) > width and is_number(row[width]):
            if self._layout.separator == "," and _may_be_split(row, last):
                return "commas may have split a number; use decimal points, or name every column"
            if not all(is_number(cell) or not cell.strip() for cell in row[:last]):
                return "a text may have been split; put it in quotes, or name every column"
        return ""

    def _has_unnamed_index(self, sample: Mapping[int, list[str]]) -> bool:
        """Tell whether rows begin with numbers that the header leaves out."""
        rows, width = list(sample.values()), self._width
        firsts = [row[0].strip() for row in rows]
        if (
            len(set(firsts)) < max(len(rows), 2)
            or not all(cell.isdecimal() and len(cell) < 9 for cell in firsts)
            or not any(len(row) > width and row[width].strip() for row in rows)
            or sum(len(row) > width for row in rows) < len(rows) / 2
            or (min(map(len, rows)) > width + 1 and int(firsts[0]) > 1)
            or re.fullmatch(
                r"(?i)|id|index|idx|no\.?|nr|n|row|seq|tick|step", self._layout.names[0]
            )
        ):
            return False
        header, first = self._lines[self._layout.header_line - 1], self._lines[min(sample) - 1]
        if re.match(r'"\d+".[^"]', first) or (header[0] == " " != first[0]):
            return True  # as R and pandas write an index
        # Along a line, x counts up too; then y stays, or a short table ends in remarks.
        numbers = [int(cell) for cell in firsts]
        counts_rows = numbers[0] <= 1 and all(b == a + 1 for a, b in pairwise(numbers))
        remarks = len(rows) < 100 and not any(is_number(row[-1]) for row in rows)
        if counts_rows and len({row[1] for row in rows}) > 1 and not remarks:
            return True
        raise InputError(
            "rows have a cell more than the header has names, which may be the first or the last; "
            "name every column"
        )


def _may_be_split(row: Sequence[str], last_needed: int) -> bool:
    number = r"[-+]?[1-9]\d{0,2},\d{3}(\.\d+)?" if "." in "".join(row) else r"[-+]?\d+,\d+"
    return any(re.fullmatch(number, f"{a},{b}") for a, b in pairwise(row[: last_needed + 2]))
