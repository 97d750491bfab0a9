"""A progress bar on standard error, which neither a quick job nor a pipe shows."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NoReturn, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def with_bar(items: Sequence[_Item], label: str, unit: str) -> Iterable[_Item]:
    """Yield the items, and show how far that has got."""
    return tqdm(items, desc=label, unit=unit, leave=False, delay=0.2, disable=None)


class Stages:
    """A bar for stages whose number shows only along the way."""

    def __init__(self, bar: "tqdm[NoReturn]") -> None:
        self._bar, self._begun = bar, False

    def expect(self, total: int) -> None:
        """Say how many stages there are."""
        self._bar.total = total

    def begin(self, name: str) -> None:
        """End a stage, and begin the next."""
        self._bar.desc = name
        self._bar.update(self._begun)
        self._begun = True


@contextlib.contextmanager
def stages(total: int, delay: float) -> Iterator[Stages]:
    """Yield a bar for `total` stages, which waits `delay` seconds before it shows."""
    layout = "{desc:8} {percentage:3.0f}%|{bar:30}| {n_fmt}/{total_fmt} [{elapsed}]"
    with tqdm(
        total=total,
        bar_format=layout,
        leave=False,
        mininterval=0,
        miniters=0,
        delay=delay,
        disable=None,
    ) as bar:
        yield Stages(bar)
