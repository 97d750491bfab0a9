"""Where the large and the small panels of a signal's sheet go. Lengths are in inches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from kdgp_tools.figures.layout import HEADER, KEY, Box, y_margin

SECTION = 0.62  # the heading of the small panels
_WIDTH, _NARROWEST = 13.0, 8.5
_THINNEST = 9.0  # a thinner site is stretched
_X_AXIS, _TITLE = 0.4, 2.7


class PanelGrid(NamedTuple):
    """Equal panels in rows. Each has room `above` it for a title, and `beside` it on the right."""

    panels: int
    columns: int
    width: float
    height: float
    beside: float
    above: float

    @classmethod
    def filling(
        cls, count: int, aspect: float, room: tuple[float, float], beside: float, above: float
    ) -> "PanelGrid":
        """Return the arrangement with the largest panels that fit the `room`."""

        def arranged(columns: int) -> PanelGrid:
            rows = math.ceil(count / columns)
            width = min(room[0] / columns - beside, (room[1] / max(rows, 1) - above) * aspect)
            return cls(count, columns, width, width / aspect, beside, above)

        # Fuller and longer rows win over panels that are only a little larger.
        options = map(arranged, range(1, max(count, 1) + 1))
        return max(options, key=lambda cells: cells.width * cells.filled**2 * cells.columns**0.15)

    @property
    def filled(self) -> float:
        """The share of the rows that panels take."""
        return self.panels / (self.panels + -self.panels % self.columns or 1)

    @property
    def pitch(self) -> float:
        """From one column to the next."""
        return self.width + self.beside

    @property
    def depth(self) -> float:
        """The height of all rows."""
        return math.ceil(self.panels / self.columns) * (self.above + self.height)


class SignalLayout:
    """Large panels with a colour bar each, then the small ones, then the key."""

    def __init__(self, bounds: Sequence[float], large: int, small: int) -> None:
        x_min, y_min, x_max, y_max = map(float, bounds)
        true_aspect = (x_max - x_min) / (y_max - y_min)
        aspect = min(max(true_aspect, 1 / _THINNEST), _THINNEST)
        self.stretched = aspect != true_aspect
        self.left = y_margin(bounds)
        room = _WIDTH, 9.6 if aspect > 2.5 else 8.4
        cells = PanelGrid.filling(large, aspect, room, beside=0.95, above=0.66)
        # A tall site's panels are narrower than their titles.
        self.large = cells._replace(beside=max(cells.beside, _TITLE - cells.width))
        across = max(self.large.columns * self.large.pitch, _NARROWEST)
        room = across - 0.1, min(2.4 + 0.3 * small, 11.0)
        cells = PanelGrid.filling(small, aspect, room, beside=0.14, above=0.3)
        self.small = cells._replace(beside=min(room[0] / cells.columns - cells.width, 0.7))
        self.section = HEADER + self.large.depth + _X_AXIS
        foot = self.section + (SECTION + self.small.depth if small else 0)
        self.size = self.left + across + 0.05, foot + KEY + 0.15

    def panel(self, index: int, small: bool = False) -> Box:
        """Return the box of one panel. They count from the top left, row by row."""
        cells, top = (self.small, self.section + SECTION) if small else (self.large, HEADER)
        row, column = divmod(index, cells.columns)
        bottom = top + (row + 1) * (cells.above + cells.height)
        across, up = self.size
        left = self.left + column * cells.pitch
        return left / across, 1 - bottom / up, cells.width / across, cells.height / up

    def bar(self, index: int) -> Box:
        """Return the strip to the right of a large panel."""
        left, bottom, width, height = self.panel(index)
        shown = min(height, 3.2 / self.size[1])
        return (
            left + width + 0.1 / self.size[0],
            bottom + height - shown,
            0.13 / self.size[0],
            shown,
        )
