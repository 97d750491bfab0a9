"""Where the viewer's three panels lie, and the camera that frames them.

Lengths are in the site's unit, from the display origin. The mean lies on the site itself, so
that robots and other displays line up with it. The other panels are copies moved aside.
"""

from collections.abc import Sequence

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_node.rviz_frame import display_origin

PANELS = ("truth", "mean", "std")
BAR_CELLS, BAR_ROWS = 128, 5
VIEWPORT = (1100, 700)  # pixels that the shipped window leaves beside the list of displays

_FEWEST_CELLS, _MOST_CELLS = 100, 250
_TEXT_PIXELS = 18
# In heights of a line of text:
_ABOVE, _BELOW, _GAP, _LEGEND = 3.2, 4.0, 1.5, 16.0


class Layout:
    """Panels in a row, or stacked where that shows the site larger.

    Maps are redrawn on the square cells `x` by `y`, because RViz draws points as squares.
    """

    def __init__(self, bounds: Sequence[float], grid_cells: int) -> None:
        self.origin = np.array(display_origin(bounds))
        self.low, self.high = np.reshape(bounds, (2, 2)) - self.origin
        self.centre = (self.low + self.high) / 2
        sides = self.high - self.low
        self.cell = float(sides.max()) / (min(max(grid_cells, _FEWEST_CELLS), _MOST_CELLS) - 1)
        counts = np.round(sides / self.cell) + 1
        self.x, self.y = (_cells(self.centre[d], int(counts[d]), self.cell) for d in (0, 1))
        self._width, self._height = (float(count * self.cell) for count in counts)

        in_a_row, stacked = self._zoom(3, 1), self._zoom(1, 3)
        self.zoom = max(in_a_row, stacked)  # pixels per unit of length
        self.text_height = text = _TEXT_PIXELS / self.zoom
        self.bar_cell = _LEGEND * text / BAR_CELLS
        if in_a_row >= stacked:
            self._pitch = np.array([max(self._width, _LEGEND * text) + _GAP * text, 0.0])
        else:
            self._pitch = np.array([0.0, -self._height - (_ABOVE + _BELOW) * text])

    @property
    def focus(self) -> Floats:
        """The middle of the whole picture."""
        return np.asarray(self.centre + np.array([0.0, (_ABOVE - _BELOW) / 2 * self.text_height]))

    def shift(self, panel: str) -> Floats:
        """Return how far `panel` lies from the site."""
        return np.asarray((PANELS.index(panel) - 1) * self._pitch)

    def above(self, panel: str, lines: float) -> Floats:
        """Return the point that many `lines` of text above the middle of a panel's top edge."""
        return self._from_centre(panel, self._height / 2 + lines * self.text_height)

    def below(self, panel: str, lines: float) -> Floats:
        """Return the point that many `lines` of text below the middle of its bottom edge."""
        return self._from_centre(panel, -self._height / 2 - lines * self.text_height)

    def bar(self, panel: str) -> tuple[Floats, Floats]:
        """Return x and y of the cells of a panel's colour bar."""
        x, y = self.below(panel, 0.8)
        return _cells(x, BAR_CELLS, self.bar_cell), _cells(y, BAR_ROWS, self.bar_cell)

    def on_site(self, point: Floats) -> Floats:
        """Return the place, in the site's own frame, that a point on any panel stands for."""
        places = [point - self.shift(panel) for panel in PANELS]
        return np.asarray(self.origin + min(places, key=lambda p: np.hypot(*(p - self.centre))))

    def _from_centre(self, panel: str, up: float) -> Floats:
        return np.asarray(self.centre + self.shift(panel) + np.array([0.0, up]))

    def _zoom(self, columns: int, rows: int) -> float:
        across = VIEWPORT[0] / columns - _GAP * _TEXT_PIXELS
        up = VIEWPORT[1] / rows - (_ABOVE + _BELOW) * _TEXT_PIXELS
        return min(across / self._width, up / self._height)


def _cells(middle: float, count: int, size: float) -> Floats:
    return middle + (np.arange(count) - (count - 1) / 2) * size
