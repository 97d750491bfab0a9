"""Where the panels of a figure go, for a site of any shape. Lengths are in inches."""

import math
from dataclasses import dataclass

Box = tuple[float, float, float, float]  # left, bottom, width, height, as shares of the figure

LEFT, RIGHT, HEADER = 0.85, 0.35, 0.62
_GAP = 0.3
_ABOVE = 0.36  # a panel's title
_TICKS = 0.56  # a panel's x axis
_BAR, _BAR_TEXT = 0.12, 0.56
_SHORTEST_WIDTH, _SHORTEST_HEIGHT = 1.5, 0.75


@dataclass(frozen=True)
class Layout:
    """A grid of equal panels, with room for a colour bar under each row."""

    panels: int
    columns: int
    panel_width: float
    panel_height: float
    stretched: bool  # the site is too thin to draw to scale

    @classmethod
    def for_site(cls, width: float, height: float, panels: int) -> "Layout":
        """Set panels in a row for a square or tall site, and stack them for a long one."""
        aspect = float(width / height)
        if aspect <= 1.45:
            columns, widest, tallest = panels, 2.9, 5.5
        elif aspect <= 3.5:
            columns, widest, tallest = 2, 5.2, 3.0
        else:
            columns, widest, tallest = 1, 10.0, 2.0
        across = min(widest, tallest * aspect)
        up = across / aspect
        stretched = across < _SHORTEST_WIDTH or up < _SHORTEST_HEIGHT
        return cls(
            panels, columns, max(across, _SHORTEST_WIDTH), max(up, _SHORTEST_HEIGHT), stretched
        )

    @property
    def size(self) -> tuple[float, float]:
        """The figure's width and height."""
        width = LEFT + self.columns * (self.panel_width + _GAP) - _GAP + RIGHT
        return width, self._top_of_row(math.ceil(self.panels / self.columns))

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
        pitch = self.panel_width + _GAP
        left, width = LEFT + column * pitch, span * pitch - _GAP
        return left / across, 1 - (top + height) / up, width / across, height / up
