"""Compares the names of columns, and reads the units in them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

_SUFFIX = re.compile(r"(?i)\s*[(\[]([^()\[\]]*)[)\]]\s*$|[\s_/]+(dbm|db|[mck]?m|deg|ppm|ppb)\s*$")
LENGTH_UNITS = frozenset(("m", "cm", "mm", "km", "ft", "px"))
_SPELLINGS = {"dbm": "dBm", "db": "dB", "feet": "ft"} | dict.fromkeys(
    ("m", "metre", "metres", "meter", "meters"), "m"
)
# A bracket may as well hold a remark, as in `rssi (kitchen router)` or `co2 (left)`.
_UNIT = re.compile(
    r"(?i)db\S{0,5}|[mcknuµμhd]?(m|w|v|a|t|pa|hz|sv|g|l|s|bps)|pp[mbt]v?|deg ?[cf]?|[cfk]|ft|px|in"
    r"|lux|lx|asu|cp[ms]|ntu|psu|m?bar|k?ohms?|counts?|pixels?|feet|met(er|re)s?|degrees?"
    r"|celsius|kelvin|percent|\S{0,6}[%°/²³Ω]\S{0,6}"
)
_LISTED = 24


@lru_cache(maxsize=1 << 14)
def key(name: str) -> str:
    """Return `name` without case, spacing and punctuation, but for a point between digits."""
    folded = unicodedata.normalize("NFKC", name[:200]).casefold()
    return re.sub(r"[\s_\-/:#'\"()\[\]]|(?<!\d)\.|\.(?!\d)", "", folded)


def without_unit(name: str) -> str:
    """Return `name` without its unit or remark."""
    return _SUFFIX.sub("", unicodedata.normalize("NFKC", name[:200]))


@lru_cache(maxsize=1 << 14)
def bare(name: str) -> str:
    """Return the key of `name` without its unit or remark."""
    return key(without_unit(name))


def tails(name: str) -> list[str]:
    """Return the ends of a dotted path: `b.c` and `c` for `a.b.c`."""
    return [name[dot.end() :] for dot in re.finditer(r"\.(?=[^\d\s])", name[:200])]


def matching(names: Sequence[str], pattern: str) -> list[int]:
    """Return the columns whose bare name, or the end of whose path, is `pattern`."""
    fits = re.compile(pattern).fullmatch
    return [
        column
        for column, name in enumerate(names)
        if name and any(fits(bare(text)) for text in (name, *tails(name)))
    ]


def wildcards(pattern: str) -> re.Pattern[str]:
    """Compile a pattern in which only * and ? are special, as brackets often hold a unit."""
    first, *rest = (re.escape(part).replace(r"\?", ".") for part in pattern.strip().split("*"))
    # Each part but the last takes its first match and keeps it, so that no pattern is slow.
    middle = (f"(?=(.*?{part}))(?:\\{number})" for number, part in enumerate(rest[:-1][:90], 1))
    return re.compile(first + "".join(middle) + (f".*{rest[-1]}" if rest else ""), re.IGNORECASE)


def unit_of(name: str) -> str:
    """Return the unit in a name such as `RSS (dBm)` or `rssi_dbm`; empty if there is none."""
    name = unicodedata.normalize("NFC", name[:200]).translate({0xFF08: "(", 0xFF09: ")"})
    match = _SUFFIX.search(name)
    unit = (match[1] or match[2] or "").strip() if match else ""
    return _SPELLINGS.get(key(unit), unit) if _UNIT.fullmatch(unit) else ""


def listing(names: Iterable[str], most: int = _LISTED) -> str:
    """Quote the first few names for a message."""
    shown = [f"{name!r:.60}" for name in names if name]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
