"""Decides what it means when rows have more or fewer cells than the header has names."""

import re
from collections.abc import Sequence
from itertools import pairwise

from field_sim.survey.layout import Layout
from field_sim.survey.numbers import is_number
from kdgp_core.errors import InputError


def has_unnamed_index(rows: Sequence[Sequence[str]], layout: Layout) -> bool:
    """Tell whether `rows` begin with row numbers that the header leaves out, as R writes them."""
    width = len(layout.names)
    firsts = [row[0].strip() for row in rows]
    if len(rows) < 2 or not all(len(row) > width for row in rows):
        return False
    if not all(cell.isdecimal() and len(cell) < 9 for cell in firsts):
        return False
    if len(set(firsts)) < len(rows) or not any(row[width].strip() for row in rows):
        return False
    text_at = [not any(is_number(row[column]) for row in rows) for column in (width - 1, width)]
    numbers = [int(cell) for cell in firsts]
    counts_rows = numbers[0] <= 1 and all(b == a + 1 for a, b in pairwise(numbers))
    named_index = re.fullmatch(r"|id|index|idx|no\.?|nr|n|row|seq", layout.names[0], re.IGNORECASE)
    if named_index:
        return False
    # Along a line, x counts up too; then y stays, or a column of remarks follows.
    if counts_rows and len({row[1] for row in rows}) > 1 and text_at != [False, True]:
        return True
    raise InputError(
        "rows have a cell more than the header has names, which may be the first or the last; "
        "name every column"
    )


def check_row(
    line: int, row: Sequence[str], layout: Layout, last_needed: int, ends_in_text: bool
) -> None:
    """Refuse a row of another width if its cells up to `last_needed` may have shifted."""
    width = len(layout.names)
    if len(row) < width:
        lacks_only_remark = ends_in_text and last_needed < len(row) == width - 1
        if not layout.spaced or lacks_only_remark:
            return
        cause = "spaces hide an empty cell or split a name; save the table with commas"
    elif not is_number(row[width]):
        return
    elif layout.separator == "," and _may_be_split(row, last_needed):
        cause = "commas may have split a number; use decimal points, or name every column"
    elif not all(is_number(cell) or not cell.strip() for cell in row[:last_needed]):
        cause = "a text may have been split; put it in quotes, or name every column"
    else:
        return
    raise InputError(f"line {line} has {len(row)} cells under {width} names: {cause}")


def _may_be_split(row: Sequence[str], last_needed: int) -> bool:
    number = r"[-+]?[1-9]\d{0,2},\d{3}(\.\d+)?" if "." in "".join(row) else r"[-+]?\d+,\d+"
    return any(re.fullmatch(number, f"{a},{b}") for a, b in pairwise(row[: last_needed + 2]))
