"""Where the viewer's panels lie, and the camera that frames them.

Lengths are in the site's unit, from the display origin. The mean lies on the site itself, so
that robots and other displays line up with it. The other panels are smaller copies, moved aside.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.rviz_frame import display_origin
from kdgp_node.viewer.arrangement import arrange
from kdgp_node.viewer.settings import View

PANELS = ("mean", "truth", "serving", "std")
FRAME = (390, 96)  # pixels of the window that RViz's docks, menus and bars take
HEADLINE, KEY = 32, 26  # pixels above and below the panels

_FEWEST_CELLS, _MOST_CELLS, _CELL_PIXELS = 100, 250, 6
_CAMERA_HEIGHT, _FARTHEST_SEEN = 500.0, 90_000.0  # of RViz's top-down view, which clips at 100 km
_DEPTH_RESOLVED = 0.03


class SiteCopy(NamedTuple):
    """One copy of the site."""

    centre: Floats
    scale: float
    sides: Floats
    width: float  # with its captions


class SceneLayout:
    """Maps are redrawn on the square cells `x` by `y`, because RViz draws points as squares."""

    def __init__(self, model: Model, display: Display, view: View) -> None:
        self.origin = np.array(display_origin(model.bounds))
        self.bounds = model.bounds
        low, high = np.reshape(model.bounds, (2, 2))
        self._middle, sides = (low + high) / 2, high - low
        absent = {"truth": not view.truth, "serving": len(model.names) == 1}
        names = [name for name in PANELS if not absent.get(name)]

        self.viewport = np.subtract(view.window, FRAME).astype(float)
        slots = arrange(sides, len(names) - 1, self.viewport - (0, HEADLINE + KEY))
        self.pixel = 1 / slots[0].zoom
        middle = self._middle - self.origin - slots[0].centre * self.pixel
        self.focus = self.moved(middle, 0, (HEADLINE - KEY) / 2)
        self.panels: dict[str, SiteCopy] = {}
        for name, (centre, zoom, width) in zip(names, slots, strict=True):
            scale = zoom / slots[0].zoom
            self.panels[name] = SiteCopy(
                middle + centre * self.pixel, scale, scale * sides, width * self.pixel
            )

        wanted = max(display.grid_cells, int(sides.max() / self.pixel / _CELL_PIXELS))
        self.cell = float(sides.max()) / (min(max(wanted, _FEWEST_CELLS), _MOST_CELLS) - 1)
        counts = np.round(sides / self.cell) + 1
        self.x, self.y = (self._middle[d] + evenly(int(counts[d]), self.cell) for d in (0, 1))

    @property
    def camera_lift(self) -> float:
        """How far to raise RViz's camera.

        Points and lines turn to face the camera's position, even in an orthographic view.
        Far from its axis they tilt, so that a map is striped, or seen edge on.
        """
        distance = min(20 * float(self.viewport[0]) * self.pixel, _FARTHEST_SEEN)
        return max(distance - _CAMERA_HEIGHT, 0.0)

    def height(self, layer: float) -> float:
        """Return the z of a layer. The maps lie below 0, and the marks lie from 0 up."""
        return layer * max(_DEPTH_RESOLVED, self.pixel)

    def place(self, panel: str, points: ArrayLike) -> Floats:
        """Return where `points` (..., 2), in the site's own frame, are drawn on a panel."""
        centre, scale, *_ = self.panels[panel]
        return np.asarray(centre + scale * (np.asarray(points, dtype=float) - self._middle))

    def on_site(self, point: Floats) -> tuple[str, Floats]:
        """Return the panel nearest to a point, and the place on the site that it stands for."""

        def distance(name: str) -> float:
            centre, _, sides, _ = self.panels[name]
            return float(np.hypot(*np.maximum(abs(point - centre) - sides / 2, 0)))

        name = min(self.panels, key=distance)
        return name, self._middle + (point - self.panels[name].centre) / self.panels[name].scale

    def edge(
        self, panel: str, across: float, up: int, pixels: tuple[float, float] = (0, 0)
    ) -> Floats:
        """Return a point `pixels` off a panel's top (`up` 1) or bottom (-1).

        `across` runs from -1 at the left end of its captions to 1 at the right.
        """
        centre, _, sides, width = self.panels[panel]
        return self.moved(np.add(centre, (across * width / 2, up * sides[1] / 2)), *pixels)

    def moved(self, point: ArrayLike, right: float, up: float) -> Floats:
        """Return the point that many pixels from `point`."""
        return np.asarray(np.add(point, (right * self.pixel, up * self.pixel)))


def evenly(count: int, step: float) -> Floats:
    """Return `count` numbers that lie `step` apart around zero."""
    return (np.arange(count) - (count - 1) / 2) * step
