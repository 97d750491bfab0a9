"""Finds a survey's columns by their names."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from kdgp_core.config.text import legacy_spellings
from kdgp_core.errors import InputError
from kdgp_survey.options import SurveyOptions

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$|[\s_/]+(dbm|db|[mck]?m|deg)\s*$", re.IGNORECASE)
_AXIS = r"(.*position|pos|loc|location|coord|utm|local)?{}(pos|position|coord|coordinate)?"
_X = _AXIS.format("x") + "|(utm)?east(ing)?"
_Y = _AXIS.format("y") + "|(utm)?north(ing)?"
_LONGITUDE = r"(gps|current)?(lon|long|lng)|.*longitude"
_LATITUDE = r"(gps|current)?lat|.*latitude"
_SENSOR = r"sensor(id)?"
_TRANSMITTER = r"b?ssid|essid|mac(addr|address)?|ap|beacon(id)?|transmitter(id)?"
_LISTED = 24


class Columns(NamedTuple):
    """Indices into the header. In a geographic survey, x is the longitude."""

    x: int
    y: int
    value: int
    geographic: bool
    step_and_sensor: tuple[int, ...]  # empty unless the survey has both


def find_columns(names: Sequence[str], options: SurveyOptions) -> Columns:
    """Return the columns that `options` name, or that have the usual names."""
    x, y = find_positions(names, options)
    if _is(names[x], _LATITUDE) and _is(names[y], _LONGITUDE):
        x, y = y, x
    geographic = _is(names[x], _LONGITUDE)
    if geographic != _is(names[y], _LATITUDE):
        raise InputError(
            f"only one of {names[x]!r} and {names[y]!r} is in degrees; name a pair with --x and --y"
        )
    value = _find(names, options.value_column, ["value"], "--value")
    if len({x, y, value}) < 3:
        raise InputError("one column is used twice; give --x, --y and --value different columns")
    steps, sensors = _matching(names, "step"), _matching(names, _SENSOR)
    recorded = (steps[0], sensors[0]) if len(steps) == len(sensors) == 1 else ()
    return Columns(x, y, value, geographic, recorded)


def find_positions(names: Sequence[str], options: SurveyOptions) -> tuple[int, int]:
    """Return the two position columns. Plane coordinates are preferred to degrees."""
    order = 1 if _matching(names, _X) and _matching(names, _Y) else -1
    if _is(options.x_column, _LONGITUDE) or _is(options.y_column, _LATITUDE):
        order = -1
    return (
        _find(names, options.x_column, [_X, _LONGITUDE][::order], "--x"),
        _find(names, options.y_column, [_Y, _LATITUDE][::order], "--y"),
    )


def find_transmitters(names: Sequence[str]) -> list[int]:
    """Return the columns that say which transmitter a row is about."""
    return _matching(names, _TRANSMITTER)


def join_words(words: list[str], wanted: str) -> list[str]:
    """Put the name `wanted` together again in a header that was split at every space."""
    key = _key(wanted)
    for start, word in enumerate(words):
        if _key(word) and key.startswith(_key(word)):
            for end in range(start + 1, start + 7):
                name = " ".join(words[start:end])
                if key in (_key(name), _bare(name)):
                    return [*words[:start], name, *words[end:]]
    return words


def unit_of(name: str) -> str:
    """Return the unit in a name such as `RSS (dBm)` or `rssi_dbm`; empty if there is none."""
    match = _UNIT.search(unicodedata.normalize("NFC", name).translate({0xFF08: "(", 0xFF09: ")"}))
    unit = (match[1] or match[2] or "").strip() if match else ""
    return {"dbm": "dBm", "db": "dB", "m": "m"}.get(_key(unit), unit)


def _find(names: Sequence[str], wanted: str, usual: Sequence[str], flag: str) -> int:
    if wanted:
        spellings = {_key(text) for text in [wanted, *legacy_spellings(wanted)]}
        attempts = [
            [index for index, name in enumerate(names) if name == wanted.strip()],
            [index for index, name in enumerate(names) if name and _key(name) in spellings],
            [index for index, name in enumerate(names) if name and _bare(name) in spellings],
        ]
    else:
        attempts = [_matching(names, pattern) for pattern in usual]
    found = next(filter(None, attempts), [])
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"columns {_listing([names[index] for index in found])} all fit {flag}; "
            "give it one full name that no other column has"
        )
    cause = f"no column is named {wanted!r:.60}" if wanted else f"no column is obvious for {flag}"
    raise InputError(f"{cause}; give {flag} one of {_listing(names)}")


def _listing(names: Sequence[str]) -> str:
    shown = [f"{name!r:.40}" for name in names if name]
    more = f" and {len(shown) - _LISTED} more" if len(shown) > _LISTED else ""
    return ", ".join(shown[:_LISTED]) + more


def _matching(names: Sequence[str], pattern: str) -> list[int]:
    return [index for index, name in enumerate(names) if _is(name, pattern)]


def _is(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _bare(name)))


def _bare(name: str) -> str:
    return _key(_UNIT.sub("", unicodedata.normalize("NFKC", name[:200])))


def _key(name: str) -> str:
    """Return `name` without case, spacing and punctuation, but for a point between digits."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\-/:#'\"()\[\]]|(?<!\d)\.|\.(?!\d)", "", folded)
