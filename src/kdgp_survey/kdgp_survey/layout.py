"""Finds a table's separator and header."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kdgp_core.errors import InputError
from kdgp_survey.columns import find_columns, find_positions, join_words
from kdgp_survey.numbers import is_number
from kdgp_survey.options import SurveyOptions

SPACES, WIDE_SPACES = " ", "  "
MAX_TITLE_LINES = 100
MAX_LINE_LENGTH = 100_000

_SEPARATORS = (",", ";", "\t", "|", WIDE_SPACES, SPACES)
_WORDS = {
    SPACES: re.compile(r'"([^"]*)"|(\S+)'),
    # Aligned columns. A minus sign may take the place of the second space.
    WIDE_SPACES: re.compile(r'"([^"]*)"|(\S+(?: (?!-\d|")\S+)*)'),
}
_CELLS_JUDGED = 1000


class Layout(NamedTuple):
    """How the lines are split, and what the columns are called."""

    separator: str
    header_line: int  # from 1
    names: list[str]

    @property
    def spaced(self) -> bool:
        """Whether spaces split the columns, so that an empty cell leaves no trace."""
        return self.separator in _WORDS


def find_layout(lines: Sequence[str], options: SurveyOptions) -> Layout:
    """Return the line and separator that best name the survey's columns above numbers."""
    head = lines[: MAX_TITLE_LINES + 10]
    ranked = [entry for mark in _SEPARATORS for entry in _candidates(head, mark, options)]
    if not ranked:
        raise InputError(
            "no header above columns of numbers; begin the table with a line such as x,y,value"
        )
    return max(ranked, key=lambda entry: entry[0])[1]


def _candidates(
    head: Sequence[str], separator: str, options: SurveyOptions
) -> Iterator[tuple[tuple[int, ...], Layout]]:
    """Yield each line that could be the header, with its merits in order of weight."""
    rows = [next(split_rows([line], separator), (0, []))[1] for line in head]
    numbers = [sum(map(is_number, row[:_CELLS_JUDGED])) for row in rows]
    for index, row in enumerate(rows[:MAX_TITLE_LINES]):
        words = sum(map(bool, row[:_CELLS_JUDGED])) - numbers[index]
        if words < 2:
            continue
        layout = Layout(separator, index + 1, _names(row, separator, options))
        below = [later for later in range(index + 1, len(rows)) if any(rows[later])]
        numbers_below = max((numbers[later] for later in below[:5]), default=0)
        fit = _fit(layout.names, options) if numbers_below or words < 100 else 0
        if fit or numbers_below > max(1, numbers[index]):
            merits = (
                numbers_below > 1,
                fit,
                not layout.spaced,
                min(words, numbers_below, 3),
                sum(
                    0 <= len(rows[later]) - len(layout.names) <= 1 and numbers[later] > 1
                    for later in below
                ),
                words,
            )
            yield merits, layout


def split_rows(
    lines: Sequence[str], separator: str, skip: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row, after the first `skip` lines."""
    if separator in _WORDS:
        for number, line in enumerate(lines[skip:], skip + 1):
            yield number, [quoted or bare for quoted, bare in _WORDS[separator].findall(line)]
        return
    # A stray quote in a comment must not swallow the rows below it.
    body = (line.replace('"', "") if line.startswith("# ") else line for line in lines[skip:])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    start = skip + 1
    try:
        for row in reader:
            end = skip + reader.line_num
            if end > start and any(line.count(separator) > 1 for line in lines[start : end - 1]):
                raise csv.Error
            yield start, row
            start = end + 1
    except csv.Error:
        raise InputError(f"line {start} opens a quote that swallows rows; close it") from None


def _names(row: list[str], separator: str, options: SurveyOptions) -> list[str]:
    names = [" ".join(cell.split()) for cell in row]
    names[0] = names[0].lstrip("#% ")  # NumPy and MATLAB write the header as a comment
    if separator not in _WORDS:
        return names
    joined: list[str] = []
    for name in names if names[0] or not row[0] else names[1:]:
        if joined and name.startswith(("(", "[")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    for wanted in options.value_column, options.x_column, options.y_column:
        joined = join_words(joined, wanted)
    return joined


def _fit(names: Sequence[str], options: SurveyOptions) -> int:
    """Return 2 if `names` has all the columns needed, 1 if it has the positions, or else 0."""
    for score, find in enumerate((find_positions, find_columns)):
        try:
            find(names, options)
        except InputError:
            return score
    return 2
