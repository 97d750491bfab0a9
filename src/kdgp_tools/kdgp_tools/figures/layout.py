"""Where the panels of a figure go, for a site of any shape. Lengths are in inches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from kdgp_node.rviz_frame import display_origin

Box = tuple[float, float, float, float]  # left, bottom, width, height, as shares of the figure

HEADER, KEY = 0.56, 0.5
DIGIT = 0.085  # the width of one, in the label of a tick
_ABOVE = 0.36  # a panel's title
_TICKS = 0.56  # a panel's x axis
_BAR, _BAR_TEXT = 0.12, 0.56
_SHORTEST_WIDTH, _SHORTEST_HEIGHT = 1.5, 0.75


def _tick_length(low: float, high: float) -> int:
    """Return about how many characters a tick's label has on an axis from `low` to `high`."""
    decimals = max(0, -math.floor(math.log10((high - low) / 5)))
    return max(len(f"{end:.{decimals}f}") for end in (low, high))


def y_margin(bounds: Sequence[float]) -> float:
    """Return the room that a site's y axis needs."""
    shift = display_origin(bounds)[1]
    return 0.5 + DIGIT * _tick_length(bounds[1] - shift, bounds[3] - shift)


@dataclass(frozen=True)
class Layout:
    """A grid of equal panels, with room for a colour bar under each row."""

    panels: int
    columns: int
    panel_width: float
    panel_height: float
    left: float  # the margin for the y axis
    gap: float  # to the right of each panel
    stretched: bool  # the site is too thin to draw to scale
    foot: float  # for a key

    @classmethod
    def for_site(cls, bounds: Sequence[float], panels: int, foot: float = 0.0) -> "Layout":
        """Set panels in a row for a square or tall site, and stack them for a long one."""
        x_min, y_min, x_max, y_max = map(float, bounds)
        aspect = (x_max - x_min) / (y_max - y_min)
        if aspect <= 1.45:
            columns, widest, tallest = panels, 2.9, 5.5
        elif aspect <= 3.5:
            columns, widest, tallest = (3, 3.9, 3.0) if panels == 3 else (2, 5.2, 3.0)
        else:
            columns, widest, tallest = 1, 10.0, 2.0
        across = min(widest, tallest * aspect)
        up = across / aspect
        stretched = across < _SHORTEST_WIDTH or up < _SHORTEST_HEIGHT
        across, up = max(across, _SHORTEST_WIDTH), max(up, _SHORTEST_HEIGHT)
        x, _ = display_origin(bounds)
        gap = 0.18 + DIGIT * _tick_length(x_min - x, x_max - x)
        return cls(panels, columns, across, up, y_margin(bounds), gap, stretched, foot)

    @property
    def size(self) -> tuple[float, float]:
        """The figure's width and height."""
        width = self.left + self.columns * (self.panel_width + self.gap)
        return width, self._top_of_row(math.ceil(self.panels / self.columns)) + self.foot

    def panel(self, index: int) -> Box:
        """Return the box of one panel. They count from the top left, row by row."""
        row, column = divmod(index, self.columns)
        return self._box(column, 1, self._top_of_row(row) + _ABOVE, self.panel_height)

    def bar(self, index: int, shared: bool = False) -> Box:
        """Return the strip under a panel. A `shared` one also runs under the panel to its left."""
        row, column = divmod(index, self.columns)
        span = 2 if shared and column else 1
        top = self._top_of_row(row) + _ABOVE + self.panel_height + _TICKS
        return self._box(column + 1 - span, span, top, _BAR)

    def _top_of_row(self, row: int) -> float:
        # The first of four stacked panels shares the colour bar of the second.
        bars = row - (row > 0 and self.columns == 1 and self.panels == 4)
        return HEADER + row * (_ABOVE + self.panel_height + _TICKS) + bars * (_BAR + _BAR_TEXT)

    def _box(self, column: int, span: int, top: float, height: float) -> Box:
        across, up = self.size
        pitch = self.panel_width + self.gap
        left, width = self.left + column * pitch, span * pitch - self.gap
        return left / across, 1 - (top + height) / up, width / across, height / up
