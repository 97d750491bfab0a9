"""Reads numbers as spreadsheets in any country write them."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.reading import NOT_HEARD

_NO_VALUE = re.compile(r"(?i)|-+|\?|[-+]?(nan|inf|infinity)|n/?a|null|none|#.*[!?]|#n/?[av]")
_SILENT = re.compile(r"(?i)silent|silence|not[ _]?heard|no[ _]?signal")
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


@lru_cache(maxsize=1 << 12)
def is_number(cell: str) -> bool:
    """Tell whether `cell` is a number with either decimal mark."""
    return not cell[:1].isalpha() and bool(_marks_that_fit(_tidy(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some of `cells` prove: 0,5 proves the comma, 1,234 nothing."""
    fits = (_marks_that_fit(_tidy(cell)) for cell in set(cells) if "," in cell or "." in cell)
    return {marks[0] for marks in fits if len(marks) == 1}


def parse_numbers(cells: Sequence[str], marks: set[str], unit: str) -> tuple[Floats, np.ndarray]:
    """Return the numbers, and which cells are garbled.

    A cell with no number gives NaN, and a word such as `silent` gives NOT_HEARD. `marks` are the
    decimal marks in use, and `unit` may follow a number.
    """
    parsed = dict.fromkeys(cells, math.inf)
    for cell in parsed:
        with contextlib.suppress(ValueError):
            parsed[cell] = _parse(cell, marks, unit)
    numbers = np.fromiter(map(parsed.__getitem__, cells), float, len(cells))
    garbled = numbers == math.inf
    numbers[garbled] = math.nan
    return numbers, garbled


def why_no_number(cell: str) -> str:
    """Say what is wrong with a garbled cell, and how to mend it."""
    if is_number(cell):
        return "has a decimal or a thousands mark; save numbers with a decimal point only"
    return "is not a number; correct it or leave the cell empty"


def unit_in(cell: str) -> str:
    """Return the unit typed after a number; empty if there is none."""
    match = _UNIT.search(unicodedata.normalize("NFKC", cell).strip())
    return match[1] if match else ""


def _parse(cell: str, marks: set[str], unit: str) -> float:
    if marks == {"."} and "_" not in cell:
        try:
            number = float(cell)  # many times quicker, and nearly always enough
            return number if math.isfinite(number) else math.nan
        except ValueError:
            pass
    text = _tidy(cell.strip().removesuffix(unit))
    fits = _marks_that_fit(text)
    if not fits:
        if _NO_VALUE.fullmatch(text):
            return math.nan
        if _SILENT.fullmatch(text):
            return NOT_HEARD
        raise ValueError(cell)
    if _EITHER_WAY.fullmatch(text):
        if len(marks) != 1:
            raise ValueError(cell)
        fits = list(marks)
    return float(re.sub(rf"[^-+\deE{fits[0]}]", "", text).replace(",", "."))


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    return _UNIT.sub("", cell.strip().removeprefix("'"))


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
