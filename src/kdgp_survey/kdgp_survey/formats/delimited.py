"""Reads a table of text, among titles, comments, totals and a serial line's noise."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import pairs_in
from kdgp_survey.columns.find import meant
from kdgp_survey.columns.values import value_hints
from kdgp_survey.formats.layout import TextLayout, find_layout
from kdgp_survey.formats.ragged import Aligner
from kdgp_survey.formats.splitting import OPEN_QUOTE, split_rows
from kdgp_survey.names import unit_of
from kdgp_survey.numbers import decimal_marks, is_number
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table, is_few

_SAMPLE_ROWS = 500
_SUMMARY = re.compile(r"(?i)\s*(grand total|totals?|sum|mean|average|median|min|max|count)\W*")
_FORMULA_ERROR = re.compile(r"#(N/[A-Z]|NV|[A-Z/0]+[!?])")  # as a spreadsheet exports it
_PLACE = [
    re.compile(rf"(?i)\b(?:{name})\b[\"':=,; \t]+(-?\d+[.,]\d+)(?!\d|[° ]*[SW]\b)")
    for name in ("lat|latitude", "lon|lng|longitude")
]
_HAS_DIGIT = re.compile(r"\d").search


def read_delimited(lines: Sequence[str], options: SurveyOptions, separator: str = "") -> Table:
    """Read the table in `lines`, with the separator given or the one that fits."""
    return _Reader(lines, find_layout(lines, options, separator), options).read()


class _Reader:
    def __init__(self, lines: Sequence[str], layout: TextLayout, options: SurveyOptions) -> None:
        self._lines, self._layout, self._table = lines, layout, Table(layout.names)
        rows = islice(split_rows(lines, layout.separator, layout.header_line), _SAMPLE_ROWS)
        least = 2 if pairs_in(layout.names) else 1
        sample = {n: row for n, row in rows if row and sum(map(is_number, row[:50])) >= least}
        # A label that keeps coming back, as a surveyor named Max would, marks no total.
        labels = Counter(row[0] for row in sample.values())
        self._usual_labels = {label for label in labels if labels[label] > 1 + len(sample) / 10}
        self._hash_is_data = bool(labels) and all(label.startswith("#") for label in labels)
        sample = {line: row for line, row in sample.items() if not self._is_aside(row[0])}
        self._needed = _needed(layout.names, list(sample.values()), options)
        self._aligner = Aligner(lines, layout, sample, needed=max(self._needed))
        self._skipped: list[int] = []
        self._complaint = ""
        marks = decimal_marks(cell for row in sample.values() for cell in row[:50])
        commas = any("," in cell for row in sample.values() for cell in row[:50])
        self._table.decimal_marks = marks or (
            {","} if commas and layout.separator == ";" else set()
        )

    def read(self) -> Table:
        table, skipped = self._table, self._skipped
        if self._aligner.indexed:
            table.notes.append("took the first column, which has no name, as row numbers")
        table.add_rows(self._rows())
        if not is_few(len(table.damaged), len(table.damaged) + len(table.lines)):
            raise InputError(self._complaint)
        self._add_place_from_title()
        if skipped:
            table.notes.append(
                f"skipped {len(skipped):,} line(s) of text or totals, first at line {skipped[0]}"
            )
        return table

    def _add_place_from_title(self) -> None:
        """A station's file may give its place once, above the header."""
        title = "\n".join(self._lines[: max(self._layout.header_line - 1, 0)])
        found = [pattern.search(title) for pattern in _PLACE]
        if all(found) and not pairs_in(self._table.names):
            for name, match in zip(("latitude", "longitude"), filter(None, found), strict=True):
                cell = match[1].replace(",", ".")
                self._table.add_column(name, [cell] * len(self._table.lines))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        layout, begun = self._layout, False
        padding, probes = [""] * len(layout.names), self._needed[:3]
        unplaced = not pairs_in(layout.names)
        labelled = len(probes) < 3 and unplaced  # by a name or a time
        for line, cells in split_rows(self._lines, layout.separator, layout.header_line):
            if cells is None:
                self._damaged(line, f"line {line} {OPEN_QUOTE}")
                continue
            if not "".join(cells).strip():
                continue
            row = cells[self._aligner.indexed :] + padding
            if self._is_aside(cells[0]):
                self._skipped.append(line)
            elif _is_data([row[c] for c in probes]) or (
                _HAS_DIGIT(row[0]) and (labelled or (unplaced and _is_full(cells, layout.names)))
            ):
                begun = True
                try:
                    yield line, self._aligner.align(line, cells)
                except InputError as error:
                    self._damaged(line, str(error))
            elif begun or self._skipped or not row[probes[-1]].strip():
                self._check_repeated_header(line, cells)
                self._skipped.append(line)
            else:
                self._table.units = {
                    c: unit_of(f"({row[c].strip(' ()[]-')})") for c in self._needed
                }

    def _damaged(self, line: int, complaint: str) -> None:
        self._table.damaged.append(line)
        self._complaint = self._complaint or complaint

    def _is_aside(self, first_cell: str) -> bool:
        """Tell a comment or a row of totals."""
        if first_cell.startswith("#") and not _FORMULA_ERROR.fullmatch(first_cell):
            return not self._hash_is_data
        return bool(_SUMMARY.fullmatch(first_cell)) and first_cell not in self._usual_labels

    def _check_repeated_header(self, line: int, row: Sequence[str]) -> None:
        first = [name.casefold() for name in self._layout.names]
        again = [" ".join(cell.casefold().split()) for cell in row]
        needed = [column for column in self._needed if first[column] and first[column] in again]
        if len(needed) > 1 and any(again[c : c + 1] != [first[c]] for c in self._needed):
            raise InputError(f"line {line} begins a table with other columns; give one table")


def _needed(names: list[str], sample: list[list[str]], options: SurveyOptions) -> list[int]:
    """Guess the columns that will be used: by name, and then any that hold numbers."""
    given = [
        column
        for wanted in (options.x_column, options.y_column, *options.values)
        for column in (meant(names, wanted) if wanted else ())
    ]
    usual = [] if options.x_column else [c for pair in pairs_in(names)[:1] for c in pair[:2]]
    found = dict.fromkeys([*usual, *given, *value_hints(names, options)])
    if len(found) < 3:
        counts = Counter(c for row in sample[:20] for c, cell in enumerate(row) if is_number(cell))
        found |= dict.fromkeys(c for c in sorted(counts) if c < len(names))
    return list(found) or [0]


def _is_full(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Tell a row of many stations, of which the first few or all were off."""
    return len(cells) == len(names) and (any(map(is_number, cells)) or not any(cells[1:]))


def _is_data(cells: Sequence[str]) -> bool:
    """Tell a row of readings, however damaged, from a repeated header or a line of text."""
    return all(map(_HAS_DIGIT, cells)) or any(map(is_number, cells))
