"""Pairs up the columns whose names say that they are coordinates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from kdgp_survey.names import bare, without_unit

X, Y, LONGITUDE, LATITUDE = range(4)
_WORDS = (
    "x|east|easting|ecoord",
    "y|north|northing|ncoord",
    "lon|long|lng|longitude?",
    "lat|latitude?",
)
_PLAIN = "pose?|position|loc|location|coord|coordinates?|utm|local|gps|current"
_PLACE = re.compile("pos|loc|coord|odom|robot|point|translation")
_NO_PLACE = re.compile(
    r"\b(orient|quat|rot|vel|speed|acc|gyr|mag|twist|angular|linear|wind|err|std|cov|sigma|dir|size"
    r"|([awqvd]|min|max)\b)"
)


class Pair(NamedTuple):
    """Two columns, of which x is the longitude if their names speak of degrees."""

    x: int
    y: int
    rank: int = 0  # the lower, the surer that these are positions


@lru_cache(maxsize=1 << 14)
def axis_of(name: str) -> tuple[int, str] | None:
    """Return which coordinate a name such as `rx lat` or `posX` speaks of, and its other words."""
    for axis, spellings in enumerate(_WORDS):
        if re.fullmatch(f"({_PLAIN})?({spellings})({_PLAIN})?", bare(name)):
            return axis, ""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?=l(?:at|ong)itude))", " ", without_unit(name))
    words = re.findall(r"[^\W\d_]+|\d+", spaced.lower())
    for (axis, spellings), index in product(enumerate(_WORDS), range(len(words))):
        if re.fullmatch(spellings, words[index]):
            return axis, " ".join(words[:index] + words[index + 1 :])
    return None


def axis_in(name: str) -> int | None:
    """Return only the coordinate of `axis_of`."""
    return found[0] if (found := axis_of(name)) else None


def pairs_in(names: Sequence[str]) -> list[Pair]:
    """Return the pairs of columns that may be positions, the likeliest first."""
    columns: dict[tuple[int, str], list[int]] = defaultdict(list)
    for column, name in enumerate(names):
        if found := axis_of(name):
            columns[found].append(column)
    pairs = [
        Pair(x, y, _rank(axis, stem))
        for (axis, stem), xs in columns.items()
        if axis in (X, LONGITUDE) and not _NO_PLACE.search(stem)
        for x, y in zip(xs, columns.get((axis + 1, stem), ()), strict=False)
    ]
    return sorted(pairs, key=lambda pair: pair.rank)


def _rank(axis: int, stem: str) -> int:
    """Plain plane coordinates come before degrees, and those before any other x and y."""
    if axis == LONGITUDE:
        return 1
    if not stem or stem.endswith("position"):
        return 0
    return 2 if _PLACE.search(stem) else 3
