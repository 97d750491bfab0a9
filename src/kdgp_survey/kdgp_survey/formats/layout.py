"""Finds a table's separator and header."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kdgp_core.errors import InputError
from kdgp_survey.columns.times import TIME, is_moment
from kdgp_survey.columns.values import fitness
from kdgp_survey.formats.splitting import SPACES, WIDE_SPACES, split_rows
from kdgp_survey.names import bare, key, matching, unit_of
from kdgp_survey.numbers import is_number
from kdgp_survey.options import SurveyOptions

MAX_TITLE_LINES = 100
HEAD_LINES = MAX_TITLE_LINES + 10
MAX_LINE_LENGTH = 100_000

_SEPARATORS = (",", ";", "\t", "|", WIDE_SPACES, SPACES)
_CELLS_JUDGED = 1000
_GLUED = re.compile(r"[-+]?[\d.]+ [-+]?[\d.]+")


class TextLayout(NamedTuple):
    """How the lines are split, and what the columns are called."""

    separator: str
    header_line: int  # from 1; with no header, the line before the first row
    names: list[str]

    @property
    def spaced(self) -> bool:
        """Whether spaces split the columns, so that an empty cell leaves no trace."""
        return self.separator in (SPACES, WIDE_SPACES)


_Ranked = tuple[tuple[int, ...], TextLayout]


def find_layout(lines: Sequence[str], options: SurveyOptions, separator: str) -> TextLayout:
    """Return the line and separator that best name the survey's columns above numbers."""
    if max(map(len, lines), default=0) > MAX_LINE_LENGTH:
        raise InputError(f"a line is over {MAX_LINE_LENGTH:,} characters; give a CSV table")
    splits = {
        mark: [next(split_rows([line], mark), (0, None))[1] or [] for line in lines[:HEAD_LINES]]
        for mark in ([separator] if separator else _SEPARATORS)
    }
    # The rows of a station that is off hold only times.
    for is_data in is_number, lambda cell: is_number(cell) or is_moment(cell):
        headed: list[_Ranked] = []
        unheaded: list[_Ranked] = []
        for mark, rows in splits.items():
            numbers = [sum(map(is_data, row[:_CELLS_JUDGED])) for row in rows]
            headed += _headers(rows, numbers, mark, options)
            unheaded += _without_header(rows, numbers, mark)
        if headed or unheaded:
            return max(headed or unheaded, key=lambda entry: entry[0])[1]
    if sum(bool(line.strip()) for line in lines[:HEAD_LINES]) == 1:
        raise InputError("no rows of numbers below its only line; check the export")
    raise InputError(
        "no header above columns of numbers; begin the table with a line such as x,y,value"
    )


def _headers(
    rows: list[list[str]], numbers: list[int], separator: str, options: SurveyOptions
) -> Iterator[_Ranked]:
    """Yield each line that could be the header, with its merits in order of weight."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    shapes = list(zip(map(len, rows), numbers, strict=True))
    for place, index in enumerate(filled):
        row, own, below = rows[index], numbers[index], filled[place + 1 :]
        is_third_alike = own and shapes[max(index - 2, 0) : index] == [shapes[index]] * 2
        if index >= MAX_TITLE_LINES or is_third_alike:
            continue
        words = sum(map(bool, row[:_CELLS_JUDGED])) - own
        if own > 1 and _numbers_stations(row, [rows[later] for later in below[:5]]):
            words, own = words + own, 0
        numbers_below = max((numbers[later] for later in below[:5]), default=0)
        if words < 2 or (words >= 100 and not numbers_below):
            continue
        if own and any(_labels(row, rows[below[0] if below else index - 1])):
            continue
        layout = TextLayout(separator, index + 1, _names(row, separator, options))
        # --value 5 is the fifth column, and not one whose cell in some row is 5.
        fit = fitness([name for name in layout.names if not is_number(name)], options)
        widths = [len(rows[later]) for later in below if numbers[later] >= max(numbers_below, 1)]
        # With no known name in it, a line must have the shape of a header, and come first.
        shaped = (
            numbers_below > 2 * own
            and len(layout.names) - 1 <= widths[0]
            and words >= min(numbers_below, 2)
            and sum(count >= numbers_below for count in numbers[:index]) < 3
        )
        if fit or shaped:
            merits = (
                numbers_below > 1 or (fit > 1 and numbers_below > 0),
                fit,
                not layout.spaced,
                not any(
                    _GLUED.fullmatch(c) for later in below[:5] for c in rows[later] if layout.spaced
                ),
                min(words, numbers_below, 3),
                bool(matching(layout.names[:5], TIME)),
                not (below and _is_header_too(rows[below[0]], len(row))),
                sum(0 <= width - len(layout.names) <= 1 for width in widths),
                words,
            )
            yield merits, layout


def _is_header_too(row: list[str], width: int) -> bool:
    """Tell the header below a title from a row of readings, or of units."""
    words = [cell for cell in row[:_CELLS_JUDGED] if cell.strip()]
    is_data = any(is_number(cell) or unit_of(f"({cell.strip(' ()[]')})") for cell in words)
    return len(words) >= width and not is_data


def _numbers_stations(row: list[str], below: list[list[str]]) -> bool:
    """Tell a header of numbers, such as `time,101,102`, by the word above its times."""
    ids = [cell.strip() for cell in row if is_number(cell)]
    return (
        len(set(ids)) == len(ids)
        and all(map(str.isdecimal, ids))
        and not any(map(str.isdecimal, row[0]))
        and bool(below)
        and all(len(other) == len(row) for other in below[:2])
        and sum(any(map(str.isdecimal, other[0])) for other in below) > len(below) / 2
    )


def _without_header(rows: list[list[str]], numbers: list[int], separator: str) -> Iterator[_Ranked]:
    """Yield the layout in which most rows have one width, and several numbers."""
    widths = Counter(len(row) for row, count in zip(rows, numbers, strict=True) if count > 1)
    for width, count in widths.most_common(1):
        first = next(i for i, row in enumerate(rows) if len(row) == width and numbers[i] > 1)
        last = max(i for i, row in enumerate(rows) if len(row) == width and numbers[i] > 1)
        # A decimal comma also splits a line, but not into numbers only.
        share = round(10 * numbers[first] / width)
        yield (
            (10 * count // len(rows), share, numbers[first], separator != WIDE_SPACES),
            TextLayout(separator, first, _labels(rows[first], rows[last])),
        )


def _labels(row: list[str], other: list[str]) -> list[str]:
    """Name each number after the word before it, if two rows agree, as in `RSSI,-50,SNR,7`."""
    names = [""] * len(row)
    for column in range(1, min(len(row), len(other), _CELLS_JUDGED)):
        word = row[column - 1].strip()
        if (
            word.isalpha()
            and other is not row
            and word == other[column - 1].strip()
            and is_number(row[column])
        ):
            names[column] = word
    return names


def _names(row: list[str], separator: str, options: SurveyOptions) -> list[str]:
    names = [" ".join(cell.split()) for cell in row]
    names[0] = names[0].lstrip("#% ")  # NumPy and MATLAB write the header as a comment
    if separator not in (SPACES, WIDE_SPACES):
        return names
    names = [name.rstrip(",") for name in names]  # whatever splits the rows
    joined: list[str] = []
    for name in names if names[0] or not row[0] else names[1:]:
        if joined and name.startswith(("(", "[")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    for wanted in (*options.values, options.x_column, options.y_column, options.by_column):
        joined = _join_words(joined, wanted)
    return joined


def _join_words(words: list[str], wanted: str) -> list[str]:
    """Put the name `wanted` together again in a header that was split at every space."""
    whole = key(wanted)
    for start, word in enumerate(words):
        if key(word) and whole.startswith(key(word)):
            for end in range(start + 1, start + 7):
                name = " ".join(words[start:end])
                if whole in (key(name), bare(name)):
                    return [*words[:start], name, *words[end:]]
    return words
