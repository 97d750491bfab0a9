"""A progress bar on standard error, which a quick job never shows."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def with_bar(items: Sequence[_Item], label: str, unit: str) -> Iterable[_Item]:
    """Yield the items, and show how far that has got."""
    interval = 0.1 if sys.stderr.isatty() else 5.0  # a log file needs few updates
    return tqdm(items, desc=label, unit=unit, leave=False, mininterval=interval, delay=0.2)
