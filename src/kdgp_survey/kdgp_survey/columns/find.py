"""Finds the columns that an option names."""

from collections.abc import Sequence

from kdgp_core.config.text import legacy_spellings
from kdgp_core.errors import InputError
from kdgp_survey.names import bare, key, listing, tails, wildcards


def named(names: Sequence[str], wanted: str) -> list[int]:
    """Return the columns that `wanted` fits best: as it is, loosely, or as the end of a path."""
    wanted = wanted.strip()
    if wanted in names:
        return [column for column, name in enumerate(names) if name == wanted]
    spellings = {key(text) for text in [wanted, *legacy_spellings(wanted)]} - {""}
    for ends in False, True:
        for simplify in key, bare:
            found = [
                column
                for column, name in enumerate(names)
                if spellings.intersection(map(simplify, tails(name) if ends else [name]))
            ]
            if found:
                return found
    return []


def like(names: Sequence[str], pattern: str) -> list[int]:
    """Return the columns that a pattern with * or ? fits; none for a plain name."""
    if not {"*", "?"} & set(pattern) or pattern in names:
        return []
    fits = wildcards(pattern).fullmatch
    whole = [column for column, name in enumerate(names) if fits(name)]
    return whole or [column for column, name in enumerate(names) if any(map(fits, tails(name)))]


def meant(names: Sequence[str], wanted: str) -> list[int]:
    """Return the columns that `wanted` names, or else the one that it numbers from 1."""
    is_number = wanted.strip().isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names)
    return named(names, wanted) or ([int(wanted) - 1] if is_number else [])


def find(names: Sequence[str], wanted: str, flag: str) -> int:
    """Return the one column that `wanted` names or numbers, or refuse."""
    found = meant(names, wanted)
    if len(found) > 1:
        raise InputError(
            f"columns {listing(names[column] for column in found)} all fit {flag}; give it a "
            f"name that no other column has, or a number such as {found[0] + 1}"
        )
    if not found:
        raise InputError(f"no column is named {wanted!r:.60}; {advice(names, flag)}")
    return found[0]


def by_columns(names: Sequence[str], wanted: str) -> list[int]:
    """Return the columns of --by, which joins several with a plus sign."""
    parts = [wanted] if meant(names, wanted) else wanted.split("+")
    return [find(names, part, "--by") for part in parts if part]


def advice(names: Sequence[str], flag: str) -> str:
    """Say what an option could be given."""
    if any(names):
        return f"give {flag} one of {listing(names)}"
    return f"there is no header, so give {flag} a number from 1 to {len(names)}"
