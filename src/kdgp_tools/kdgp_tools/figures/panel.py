"""One view of the site on a sheet, and the layers that can lie on it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from scipy.ndimage import gaussian_filter, grey_closing

from kdgp_core.arrays import Floats
from kdgp_node.rviz_frame import display_origin
from kdgp_tools.figures.layout import Box
from kdgp_tools.figures.style import INK, PAPER, caption, fit_text, halo, set_ticks

_FADE = 0.9  # how much of its colour a map loses where nothing is known
_SMALL_GAP = 0.07  # of the site's longer side
# Layers, from the bottom.
_VEIL, _PLAN, MARKS, LABELS = 1, 2, 4, 6


class Panel:
    """`x` and `y` are the map's grid. Methods take positions in the site's own coordinates."""

    def __init__(self, figure: Figure, box: Box, x: Floats, y: Floats) -> None:
        self.origin = np.array(display_origin((x[0], y[0], x[-1], y[-1])))
        self.x, self.y = x - self.origin[0], y - self.origin[1]
        self.size = np.array(box[2:]) * figure.get_size_inches()
        self.axes = figure.add_axes(box, facecolor=PAPER, xticks=[], yticks=[])
        self.axes.set(xlim=self.x[[0, -1]], ylim=self.y[[0, -1]], autoscale_on=False)

    def ruler(self, letter: str, unit: str, named: bool = True) -> None:
        """Put ticks on the x or the y axis."""
        index = "xy".index(letter)
        axis, shift = (self.axes.xaxis, self.axes.yaxis)[index], self.origin[index]
        set_ticks(axis, self.size[index])
        if named:
            name = f"{letter} {'−' if shift > 0 else '+'} {abs(shift):,.12g}" if shift else letter
            fit_text(axis.label, caption(name, unit), self.size[index] + (0.25, 0.9)[index])
        else:
            axis.set_tick_params(label1On=False)

    def image(self, values: Floats, scale: ScalarMappable) -> AxesImage:
        """Show `values` (y, x) on the grid."""
        colours = {"cmap": scale.get_cmap(), "clim": scale.get_clim()}
        return self.raster(values, interpolation_stage="data", **colours)

    def raster(self, values: Floats, **options: Any) -> AxesImage:
        """Show an array whose pixels have their centres from edge to edge of the site."""
        x, y = self.x, self.y
        dx, dy = np.ptp(x) / (values.shape[1] - 1) / 2, np.ptp(y) / (values.shape[0] - 1) / 2
        extent = x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy
        options = {"origin": "lower", "aspect": "auto", "interpolation": "bilinear", **options}
        return self.axes.imshow(values, extent=extent, **options)

    def fade(self, knowledge: Floats) -> None:
        """Let the map fade into the paper where `knowledge` (y, x) falls from 1 to 0."""
        # Small gaps between readings would only mottle it. The standard deviation shows them.
        gap = max(round(_SMALL_GAP * max(knowledge.shape)), 1)
        knowledge = np.maximum(
            knowledge, gaussian_filter(grey_closing(knowledge, (gap, gap)), gap / 4)
        )
        if knowledge.min() < 0.99:
            veil = np.empty((*knowledge.shape, 4))
            veil[..., :3], veil[..., 3] = to_rgb(PAPER), _FADE * np.maximum(1 - knowledge, 0)
            self.raster(veil, zorder=_VEIL)

    def outline(self, values: Floats, level: float, **style: Any) -> None:
        """Draw the line on which `values` (y, x) cross `level`."""
        if values.min() < level < values.max():
            self.axes.contour(self.x, self.y, values, [level], zorder=_VEIL / 2, **style)

    def walls(self, walls: Sequence[float], ink: Floats | None) -> None:
        """Draw walls as lines, and a floor plan's `ink` as RGBA pixels."""
        if ink is not None:
            extent = self.x[0], self.x[-1], self.y[0], self.y[-1]
            self.axes.imshow(ink, extent=extent, origin="lower", aspect="auto", zorder=_PLAN)
        if len(walls):
            width = min(1.5, self.size.max() / 3)
            segments = list(np.reshape(walls, (-1, 2, 2)) - self.origin)
            lines = LineCollection(segments, colors=INK, linewidths=width, zorder=_PLAN)
            lines.set_path_effects(halo(width + 1.2))
            self.axes.add_collection(lines, autolim=False)

    def scale_bar(self, unit: str) -> None:
        """Draw a bar of a round length in the panel's lower right corner."""
        span = float(np.ptp(self.x))
        most = span * min(0.3, 1.3 / self.size[0])
        power = 10.0 ** math.floor(math.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= most * 1.0001)
        words = f"{length / 1000:g} km" if unit == "m" and length >= 1000 else f"{length:g} {unit}"
        right, up = 1 - 0.12 / self.size[0], 0.12 / self.size[1]
        place: dict[str, Any] = {"transform": self.axes.transAxes, "color": INK, "zorder": LABELS}
        ends = right - length / span, right
        self.axes.plot(ends, (up, up), lw=2.5, solid_capstyle="butt", path_effects=halo(5), **place)
        label = self.axes.text(sum(ends) / 2, 1.5 * up, words.strip(), size=8.5, **place)
        label.set(ha="center", path_effects=halo(2.5))

    def local(self, points: Floats) -> Floats:
        """Return `points` as the axes want them, shaped (n, 2)."""
        return np.reshape(points, (-1, 2)) - self.origin

    def dot_width(self, dots: int, share: float, widest: float) -> float:
        """Return a `share` of the spacing of `dots` spread over the panel, in points."""
        return min(max(share * 72 * math.sqrt(self.size.prod() / max(dots, 1)), 1.6), widest)
