"""What the readers of a site file's parts share."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from kdgp_core.errors import InputError


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Say where in the file a fault is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def by_name(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """Take names in any letter case, and a name without a value as not given."""
    values = {}
    for key, value in mapping.items():
        name = str(key).strip().lower()
        if name in values:
            raise InputError(f"{name} is given twice; keep one")
        if value not in (None, ""):
            values[name] = value
    return values
