"""Reads numbers as spreadsheets in any country write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_NO_VALUE = re.compile(r"(?i)|-+|\?|[-+]?(nan|inf|infinity)|n/?a|null|none|#.*[!?]|#n/?[av]")
_SIGNS = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "-"))
# Only units that cannot change the number's meaning, as the W of a longitude would.
_UNIT = re.compile(r"(?<=\d) ?(dBm|dB|m|°|%)$", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '\u2019])\d{{3}}"
        rf"((?P=gap)\d{{3}})*)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class AmbiguousNumberError(ValueError):
    """A number such as 1,234 where nothing tells which mark is the decimal one."""


def is_number(cell: str) -> bool:
    """Tell whether `cell` is a number with either decimal mark."""
    return not cell[:1].isalpha() and bool(_marks_that_fit(_tidy(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some of `cells` prove: 0,5 proves the comma, 1,234 nothing."""
    fits = (_marks_that_fit(_tidy(cell)) for cell in cells if "," in cell or "." in cell)
    return {marks[0] for marks in fits if len(marks) == 1}


def parse_number(cell: str, marks: set[str], unit: str = "") -> float:
    """Return the number in `cell`, or NaN if it says that there is none.

    `marks` are the decimal marks in use around it, and `unit` may follow the number.
    """
    text = _tidy(cell.strip().removesuffix(unit))
    fits = _marks_that_fit(text)
    if not fits:
        if _NO_VALUE.fullmatch(text):
            return math.nan
        raise ValueError(cell)
    if _EITHER_WAY.fullmatch(text):
        if len(marks) != 1:
            raise AmbiguousNumberError(cell)
        fits = list(marks)
    return float(re.sub(rf"[^-+\deE{fits[0]}]", "", text).replace(",", "."))


def unit_in(cell: str) -> str:
    """Return the unit typed after a number; empty if there is none."""
    match = _UNIT.search(unicodedata.normalize("NFKC", cell).strip())
    return match[1] if match else ""


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    return _UNIT.sub("", cell.strip().removeprefix("'"))


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
