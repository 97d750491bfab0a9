"""Keeps account of the rows that are left out, and why."""

import re
from collections import Counter

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.numbers import why_no_number
from kdgp_survey.table import Table, is_few

_LINES_NAMED = 5
_WORD = re.compile(r"[^\d<>]{1,20}")  # not a limit such as <LOD, which is a reading


class Selection:
    """Which of a table's rows are still `kept`. Its notes go to the table's."""

    def __init__(self, table: Table, times: Floats | None = None) -> None:
        self.table, self.times = table, times
        self.kept = np.ones(len(table.lines), dtype=bool)
        self._passed = np.zeros_like(self.kept)
        self.left_out: dict[str, int] = {}
        if table.damaged:
            where = table.name_lines(table.damaged[:_LINES_NAMED])
            self._enter(len(table.damaged), "row(s)", "too damaged to read", where)

    @property
    def read(self) -> np.ndarray:
        """The kept rows whose readings are wanted, and not only their place and time."""
        return np.asarray(self.kept & ~self._passed)

    def count(self, marked: np.ndarray, reason: str) -> None:
        """Note the rows (n,), or the cells (n, columns), that are left out for a reason."""
        marked = marked.reshape(len(marked), -1) & self.read[:, None]
        rows = np.flatnonzero(marked.any(axis=1))[:_LINES_NAMED]
        what = "row(s)" if marked.shape[1] == 1 else "cell(s)"
        if len(rows):
            self._enter(int(marked.sum()), what, reason, self.table.locate(rows.tolist()))

    def drop(self, rows: np.ndarray, reason: str) -> None:
        """Leave rows out, with a note."""
        self.count(rows, reason)
        self.kept &= ~rows

    def pass_over(self, rows: np.ndarray, reason: str) -> None:
        """Leave the readings of rows out, with a note, and keep that there was a scan."""
        self.count(rows, reason)
        self._passed |= rows

    def numbers(self, columns: list[int]) -> tuple[Floats, np.ndarray]:
        """Return columns as numbers (n, columns), and which cells are garbled, if only few are."""
        numbers = np.empty((len(self.kept), len(columns)))
        garbled = np.empty(numbers.shape, dtype=bool)
        for index, column in enumerate(columns):
            numbers[:, index], garbled[:, index] = self.table.numbers(column)
            bad = np.flatnonzero(garbled[:, index] & self.read)
            if not len(bad):
                continue
            table, cells = self.table, self.table.cells(column)
            word, count = Counter(cells[row].strip() for row in bad).most_common(1)[0]
            if count > 2 and _WORD.fullmatch(word):  # a logger's own way to write "no value"
                blanks = bad[[cells[row].strip() == word for row in bad]]
                garbled[blanks, index], bad = False, np.setdiff1d(bad, blanks)
                if (note := f"took {word!r} as an empty cell") not in table.notes:
                    table.notes.append(note)
            if not is_few(len(bad), int(self.read.sum())):
                cell = cells[bad[0]]
                raise InputError(
                    f"{table.locate([bad[0]])}: {cell!r:.40} in {table.title(column)} "
                    f"{why_no_number(cell)}"
                )
        return numbers, garbled

    def _enter(self, count: int, what: str, reason: str, where: str) -> None:
        self.left_out[reason] = self.left_out.get(reason, 0) + count
        self.table.notes.append(f"left out {count:,} {what} {reason}, the first at {where}")
