"""Reads what firmware prints: lines of `name=value` or `name: value`, among other text."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from kdgp_survey.columns.values import fitness
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table

_PAIR = re.compile(
    r"""(?<![\w:.])['"]?([A-Za-z][\w.]{0,40})['"]?\s?[:=]\s{0,9}"""
    r"""(?![A-Za-z]\w{2,40}\s?[:=]|[xyXY]\s?[:=])("[^"]*"|'[^']*'|\([^()]*\)|[^\s,;|}]+)"""
)
_CLOCK = re.compile(r"\W?((?:\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?)")
_HEAD_LINES = 1000


def read_keyed(lines: Sequence[str], options: SurveyOptions) -> Table | None:
    """Read the names that keep recurring; None unless they include what a survey needs."""
    head = [line[:1000] for line in lines[:_HEAD_LINES] if not line.startswith("#")]
    counts = Counter(name for line in head for name in dict(_PAIR.findall(line)))
    most = max(counts.values(), default=0)
    names = [name for name, count in counts.items() if count >= max(2, most / 10, len(head) / 50)]
    fit = fitness(names, options)
    # A table's header would name at least as much, with no value after it.
    plain = (re.split(r"[,;\t|]", line) for line in head[:100] if not _PAIR.search(line))
    if not fit or any(len(cells) > 1 and fitness(cells, options) >= fit for cells in plain):
        return None
    return Table().add_records(_records(lines, names))


def named_values(line: str) -> dict[str, str]:
    """Return the pairs of name and value in a line."""
    return {name: value.strip("\"'") for name, value in _PAIR.findall(line[:1000])}


def _records(lines: Sequence[str], names: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """A record may span lines. The first name, or one that it already has, begins the next."""
    known, start = set(names), 0
    record: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        cells = {name: value for name, value in named_values(line).items() if name in known}
        if record and (names[0] in cells or record.keys() & cells.keys()):
            yield start, record
            record = {}
        if cells and not record:
            start, clock = number, _CLOCK.match(line)
            record = {"logged time": clock[1]} if clock else {}
        record |= cells
    if record:
        yield start, record
