"""A progress bar on standard error, which a quick job never shows."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def with_bar(items: Sequence[_Item], label: str, unit: str) -> Iterable[_Item]:
    """Yield the items, and show how far that has got."""
    interval = 0.1 if sys.stderr.isatty() else 5.0  # a log file needs few updates
    return tqdm(items, desc=label, unit=unit, leave=False, mininterval=interval, delay=0.2)


@contextlib.contextmanager
def stages(total: int, delay: float) -> Iterator[Callable[[str], None]]:
    """Yield a function to call as each of `total` stages begins. The bar waits `delay` seconds."""
    layout = "{desc:8} {percentage:3.0f}%|{bar:30}| {n_fmt}/{total_fmt} [{elapsed}]"
    with tqdm(
        total=total, bar_format=layout, leave=False, mininterval=0, miniters=0, delay=delay
    ) as bar:

        def begin(name: str) -> None:
            ended, bar.desc = bool(bar.desc), name
            bar.update(ended)

        yield begin
