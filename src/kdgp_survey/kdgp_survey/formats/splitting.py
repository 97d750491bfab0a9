"""Splits lines of text into cells."""

import csv
import re
from collections.abc import Iterator, Sequence

from kdgp_core.errors import InputError

SPACES, WIDE_SPACES = " ", "  "
OPEN_QUOTE = "opens a quote that swallows rows; close it"

_WORDS = {
    SPACES: re.compile(r'"([^"]*)"|(\S+)'),
    # Aligned columns. A minus sign may take the place of the second space.
    WIDE_SPACES: re.compile(r'"([^"]*)"|(\S+(?: (?!-\d|")\S+)*)'),
}
_MOST_OPEN_QUOTES = 100


def split_rows(
    lines: Sequence[str], separator: str, skip: int = 0
) -> Iterator[tuple[int, list[str] | None]]:
    """Yield the line number and the cells of each row, after the first `skip` lines.

    A line that opens a quote which would swallow the rows below it has None for its cells.
    """
    if separator in _WORDS:
        for number, line in enumerate(lines[skip:], skip + 1):
            yield number, [quoted or plain for quoted, plain in _WORDS[separator].findall(line)]
        return
    for _ in range(_MOST_OPEN_QUOTES):
        rest = map(lines.__getitem__, range(skip, len(lines)))
        body = (line.replace('"', "") if line.startswith("# ") else line for line in rest)
        reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
        start = skip + 1
        try:
            for row in reader:
                end = skip + reader.line_num
                if end > start and any(
                    line.count(separator) > 1 for line in lines[start : end - 1]
                ):
                    raise csv.Error
                yield start, row
                start = end + 1
        except csv.Error:
            yield start, None
            skip = start
        else:
            return
    raise InputError(f"line {start} {OPEN_QUOTE}")
