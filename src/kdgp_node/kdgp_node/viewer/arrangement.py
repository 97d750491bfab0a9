"""Shares a window out among one large panel and some smaller ones. All is in pixels."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats

ABOVE, BELOW, GAP = 26, 36, 18  # room for a title, for a colour bar, and between panels

_NARROWEST_MAIN, _NARROWEST_SIDE = 340, 170  # what their captions need


class Slot(NamedTuple):
    """Where a panel lies, from the middle of the window."""

    centre: Floats
    zoom: float  # pixels per unit of length
    width: float  # of the panel with its captions


def arrange(sides: Floats, others: int, window: Floats) -> list[Slot]:
    """Return the main panel's slot and then the others', for a site with these `sides`."""
    zooms = float((window / sides).min()) * np.geomspace(1, 0.02, 800)
    best = -math.inf, 0.0, 0.0, 0, 1
    shares = np.linspace(0.2, 1.0, 41).tolist()
    for axis, columns, share in itertools.product((0, 1), range(1, others + 1), shares):
        grid = np.array([columns, math.ceil(others / columns)])
        main = _box(sides, zooms, _NARROWEST_MAIN)
        rest = grid * _box(sides, share * zooms, _NARROWEST_SIDE)
        whole = np.maximum(main, rest)
        whole[:, axis] = main[:, axis] + rest[:, axis]
        if len(fitting := zooms[(whole <= window).all(axis=1)]):
            # The main panel's size counts twice as much as the others'.
            best = max(best, (fitting[0] ** 3 * share, fitting[0], share, axis, columns))
    return _slots(sides, others, *best[1:])


def _slots(
    sides: Floats, others: int, zoom: float, share: float, axis: int, columns: int
) -> list[Slot]:
    """Lay the others out in `columns`, to the right of the main panel or, with `axis` 1, below."""
    grid = np.array([columns, math.ceil(others / columns)])
    main, side = _box(sides, zoom, _NARROWEST_MAIN), _box(sides, share * zoom, _NARROWEST_SIDE)
    along = np.eye(2)[axis]
    middles = [-along * grid * side / 2]
    for index in range(others):
        row, column = divmod(index, columns)
        in_row = min(columns, others - row * columns)
        middles.append(
            along * main / 2 + side * (column - (in_row - 1) / 2, row - (grid[1] - 1) / 2)
        )
    if axis == 0 and others == columns > 1:  # in one row, the main panel has one on each side
        middles[:2] = middles[0] + along * side, middles[1] - along * main
    lift = np.array([0.0, (BELOW - ABOVE) / 2])
    sizes = [(zoom, main[0] - GAP), *[(share * zoom, side[0] - GAP)] * others]
    return [
        Slot(middle * (1, -1) + lift, float(scale), float(width))
        for middle, (scale, width) in zip(middles, sizes, strict=True)
    ]


def _box(sides: Floats, zoom: float | Floats, narrowest: float) -> Floats:
    width, height = np.maximum(sides[0] * zoom, narrowest) + GAP, sides[1] * zoom + ABOVE + BELOW
    return np.stack([width, height], axis=-1)
