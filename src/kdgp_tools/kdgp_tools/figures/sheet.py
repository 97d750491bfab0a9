"""The panels of a figure: truth or data, mean, standard deviation and the network."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from kdgp_core.arrays import Floats
from kdgp_core.gp.filter import GridMap
from kdgp_node.rviz_frame import display_origin
from kdgp_node.viewer.legend import std_unit
from kdgp_tools.figures.layout import HEADER, Box, Layout
from kdgp_tools.figures.style import (
    FIELD_COLOURS,
    INK,
    LINK,
    MUTED,
    PAPER,
    STD_COLOURS,
    caption,
    colour_scale,
    count,
    fit_text,
    set_ticks,
)


class Frame(NamedTuple):
    """The swarm at one step. `truth` is shaped (y, x), and `links` are rows of `positions` (n, 2).

    A sensor whose position is NaN is left out.
    """

    step: int
    estimate: GridMap
    truth: Floats | None
    positions: Floats
    links: Sequence[tuple[int, int]]


class Sheet:
    """A figure that can show any of `frames`, on colour scales that hold for them all."""

    def __init__(
        self,
        frames: Sequence[Frame],
        unit: str,
        title: str,
        length_unit: str,
        dpi: int,
        data: tuple[Floats, Floats] | None = None,
    ) -> None:
        x, y = frames[0].estimate[:2]
        bounds = x[0], y[0], x[-1], y[-1]
        self._origin = np.array(display_origin(bounds))
        self._axes_of_grid = x - self._origin[0], y - self._origin[1]
        truths = [frame.truth for frame in frames if frame.truth is not None]
        data = None if truths else data
        names = ["Truth"] if truths else [] if data is None else ["Survey data"]
        names += ["Estimated mean", "Standard deviation"]
        names += ["Network"] if any(len(frame.positions) for frame in frames) else []
        self._layout = layout = Layout.for_site(bounds, len(names))
        self.figure = Figure(figsize=layout.size, dpi=dpi)
        self.canvas: Any = FigureCanvasAgg(self.figure)
        panels = {name: self._panel(i, name, length_unit) for i, name in enumerate(names)}

        fields = truths + [frame.estimate.mean for frame in frames] + list((data or ())[1:])
        field, ends = colour_scale(fields, FIELD_COLOURS, trim=len(frames) > 1)
        spread, _ = colour_scale([np.zeros(1), *map(_std, frames)], STD_COLOURS)
        at = names.index("Estimated mean")
        self._colour_bar(field, layout.bar(at, shared=True), caption("Field", unit), ends)
        self._colour_bar(spread, layout.bar(at + 1), caption("Std. deviation", std_unit(unit)))

        self._truth = self._image(panels["Truth"], field) if truths else None
        self._mean = self._image(panels["Estimated mean"], field)
        self._std = self._image(panels["Standard deviation"], spread)
        if data is not None:
            self._scatter(panels["Survey data"], *data, field)
        self._links = LineCollection([], colors=LINK)
        self._sensors = None
        if "Network" in panels:
            panels["Network"].add_collection(self._links, autolim=False)
            width = self._dot_width(max(len(frame.positions) for frame in frames), 0.24, 6.5)
            self._links.set_linewidth(max(width / 5, 0.25))
            (self._sensors,) = panels["Network"].plot(
                [], [], "o", color=INK, markersize=width, markeredgewidth=0, clip_on=False
            )
        left, bottom, width, height = layout.bar(len(names) - 1)
        self._census = self.figure.text(left + width / 2, bottom + height, "", color=MUTED)
        self._census.set(ha="center", va="top")
        across, up = layout.size
        baseline = 1 - 0.7 * HEADER / up
        self._step = self.figure.text(
            1 - layout.gap / across, baseline, "", ha="right", color=MUTED
        )
        heading = self.figure.text(layout.left / across, baseline, "", size=15, weight="bold")
        fit_text(
            heading, title, across - layout.left - layout.gap - (2.3 if layout.stretched else 1.1)
        )

    def show(self, frame: Frame) -> list[Artist]:
        """Put `frame` on the sheet, and return the artists that change from frame to frame."""
        notes = ["not to scale"] * self._layout.stretched + [f"step {frame.step:,}"]
        self._step.set_text(", ".join(notes))
        self._mean.set_data(frame.estimate.mean)
        self._std.set_data(_std(frame))
        changing = [self._step, self._mean, self._std]
        if self._truth is not None:
            self._truth.set_data(np.full((2, 2), np.nan) if frame.truth is None else frame.truth)
            changing.append(self._truth)
        if self._sensors is not None:
            points = np.reshape(frame.positions, (-1, 2)) - self._origin
            placed = np.isfinite(points).all(axis=1)
            pairs = np.unique(np.sort(np.array(frame.links, dtype=int).reshape(-1, 2)), axis=0)
            pairs = pairs[placed[pairs].all(axis=1)]
            self._sensors.set_data(*points[placed].T)
            self._links.set_segments(list(points[pairs]))
            joint = ", " if self._layout.panel_width > 2.2 else "\n"
            self._census.set_text(count(placed.sum(), "sensor") + joint + count(len(pairs), "link"))
            changing += [self._links, self._sensors, self._census]
        return changing

    def _panel(self, index: int, name: str, length_unit: str) -> Axes:
        layout = self._layout
        axes = self.figure.add_axes(layout.panel(index), facecolor=PAPER)
        axes.set_title(name, loc="left", size=12 if layout.panel_width > 1.8 else 10.5)
        x, y = self._axes_of_grid
        axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
        set_ticks(axes.xaxis, layout.panel_width)
        set_ticks(axes.yaxis, layout.panel_height)
        x_name, y_name = (
            f"{letter} {'−' if shift > 0 else '+'} {abs(shift):,.12g}" if shift else letter
            for letter, shift in zip("xy", self._origin, strict=True)
        )
        fit_text(axes.xaxis.label, caption(x_name, length_unit), layout.panel_width + 0.25)
        if index % layout.columns:
            axes.tick_params(labelleft=False)
        else:
            fit_text(axes.yaxis.label, caption(y_name, length_unit), layout.panel_height + 0.9)
        return axes

    def _colour_bar(
        self, scale: ScalarMappable, box: Box, words: str, ends: str = "neither"
    ) -> None:
        inches = box[2] * self._layout.size[0]
        axes = self.figure.add_axes(box)
        bar = self.figure.colorbar(
            scale, axes, orientation="horizontal", extend=ends, extendfrac=0.02
        )
        bar.outline.set_visible(False)
        set_ticks(axes.xaxis, inches)
        fit_text(axes.xaxis.label, words, inches + 0.25)

    def _image(self, axes: Axes, scale: ScalarMappable) -> AxesImage:
        x, y = self._axes_of_grid
        dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2  # grid points are the centres of pixels
        return axes.imshow(
            np.zeros((2, 2)),
            cmap=scale.get_cmap(),
            clim=scale.get_clim(),
            extent=(x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy),
            origin="lower",
            aspect="auto",
            interpolation="bilinear",
            interpolation_stage="data",
        )

    def _scatter(self, axes: Axes, points: Floats, values: Floats, scale: ScalarMappable) -> None:
        x, y = (np.reshape(points, (-1, 2)) - self._origin).T
        area = self._dot_width(len(x), 0.6, 11.0) ** 2
        dots = axes.scatter(x, y, area, values, cmap=scale.get_cmap(), clim=scale.get_clim(), lw=0)
        # Whole dots on the site's edge, unless some would land on other panels.
        dots.set_clip_on(not all(map(axes.viewLim.padded(1e-6).contains, x, y)))

    def _dot_width(self, dots: int, share: float, widest: float) -> float:
        """Return a `share` of the spacing of `dots` spread over a panel, in points."""
        spacing = 72 * math.sqrt(
            self._layout.panel_width * self._layout.panel_height / max(dots, 1)
        )
        return min(max(share * spacing, 1.6), widest)


def _std(frame: Frame) -> Floats:
    return np.sqrt(np.maximum(frame.estimate.variance, 0.0))
