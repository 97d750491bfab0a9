"""The panels of a figure: truth or data, mean, standard deviation and the network."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kdgp_core.arrays import Floats
from kdgp_core.kalman.filter import GridMap
from kdgp_core.reading import NOT_HEARD
from kdgp_node.viewer.legend import std_unit
from kdgp_tools.figures.floor_plan import plan_ink
from kdgp_tools.figures.key import draw_key, why_faded
from kdgp_tools.figures.layout import HEADER, KEY, Box, Layout
from kdgp_tools.figures.marks import Marks
from kdgp_tools.figures.panel import MARKS, Panel
from kdgp_tools.figures.scene import Frame, Scene, drawn_links
from kdgp_tools.figures.style import (
    FIELD_COLOURS,
    INK,
    LINK,
    MUTED,
    STD_COLOURS,
    caption,
    colour_scale,
    count,
    fit_text,
    set_ticks,
)


class Sheet:
    """A figure that can show any of `frames`, on colour scales that hold for them all.

    With a `scene` it also has that one's floor plan, marks and key.
    """

    def __init__(
        self,
        frames: Sequence[Frame],
        unit: str,
        title: str,
        length_unit: str,
        dpi: int,
        data: tuple[Floats, Floats] | None = None,
        scene: Scene | None = None,
    ) -> None:
        x, y = frames[0].estimate[:2]
        bounds = x[0], y[0], x[-1], y[-1]
        truths = [frame.truth for frame in frames if frame.truth is not None]
        data = None if truths else data
        names = ["Truth"] if truths else [] if data is None else ["Survey data"]
        names += ["Estimated mean", "Standard deviation"]
        names += ["Network"] if any(len(frame.positions) for frame in frames) else []
        self._layout = layout = Layout.for_site(bounds, len(names), KEY if scene else 0)
        self.figure = Figure(figsize=layout.size, dpi=dpi)
        self.canvas: Any = FigureCanvasAgg(self.figure)
        panels = {
            name: self._panel(index, name, frames[0].estimate, length_unit)
            for index, name in enumerate(names)
        }
        self._origin = panels["Estimated mean"].origin

        fields = truths + [frame.estimate.mean for frame in frames] + list((data or ())[1:])
        field, ends = colour_scale(fields, FIELD_COLOURS, trim=len(frames) > 1)
        spread, _ = colour_scale([np.zeros(1), *map(_std, frames)], STD_COLOURS)
        at = names.index("Estimated mean")
        self._colour_bar(field, layout.bar(at, shared=True), caption("Field", unit), ends)
        self._colour_bar(spread, layout.bar(at + 1), caption("Std. deviation", std_unit(unit)))

        blank = np.zeros((len(y), len(x)))
        self._truth = panels["Truth"].image(blank, field) if truths else None
        self._mean = panels["Estimated mean"].image(blank, field)
        self._std = panels["Standard deviation"].image(blank, spread)
        if scene:
            self._mark(panels, scene, bounds)
        if data is not None:
            _scatter(panels["Survey data"], *data, field)
        self._links = LineCollection([], colors=LINK)
        self._sensors = None
        if "Network" in panels:
            network = panels["Network"]
            network.axes.add_collection(self._links, autolim=False)
            width = network.dot_width(max(len(frame.positions) for frame in frames), 0.24, 6.5)
            self._links.set_linewidth(max(width / 5, 0.25))
            (self._sensors,) = network.axes.plot(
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
        notes = ["not to scale"] * self._layout.stretched + [f"step {frame.step:,}"] * bool(
            frame.step
        )
        self._step.set_text(", ".join(notes))
        self._mean.set_data(frame.estimate.mean)
        self._std.set_data(_std(frame))
        changing = [self._step, self._mean, self._std]
        if self._truth is not None:
            self._truth.set_data(np.full((2, 2), np.nan) if frame.truth is None else frame.truth)
            changing.append(self._truth)
        if self._sensors is not None:
            links, placed = drawn_links(frame.positions, frame.links)
            self._sensors.set_data(*(np.reshape(frame.positions, (-1, 2)) - self._origin).T)
            self._links.set_segments(list(links - self._origin))
            joint = ", " if self._layout.panel_width > 2.2 else "\n"
            self._census.set_text(count(placed, "sensor") + joint + count(len(links), "link"))
            changing += [self._links, self._sensors, self._census]
        return changing

    def _panel(self, index: int, name: str, estimate: GridMap, length_unit: str) -> Panel:
        layout = self._layout
        panel = Panel(self.figure, layout.panel(index), estimate.x, estimate.y)
        panel.axes.set_title(name, loc="left", size=12 if layout.panel_width > 1.8 else 10.5)
        panel.ruler("x", length_unit)
        panel.ruler("y", length_unit, named=index % layout.columns == 0)
        return panel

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

    def _mark(self, panels: dict[str, Panel], scene: Scene, bounds: Sequence[float]) -> None:
        """Add what a still picture has room for."""
        mean, knowledge = panels["Estimated mean"], scene.serving_knowledge()
        mean.fade(knowledge)
        mean.scale_bar(scene.length_unit)
        ink = plan_ink(scene.plan, bounds, self.figure.dpi * mean.size.max())
        for name, panel in panels.items():
            panel.walls(scene.walls, ink)
            marks = Marks(panel)
            marks.routers(scene.routers)
            if name == "Network":
                marks.ids(scene.sensors, scene.sensor_ids)
        places, levels = scene.places()
        if "Survey data" in panels:
            Marks(panels["Survey data"]).silences(places, levels[:, 0], 8.0)
        shown: dict[str, bool | str] = {
            "not heard": bool((levels == NOT_HEARD).any()),
            "transmitter": bool(scene.routers),
            "wall": bool(len(scene.walls)) or ink is not None,
            "faded": bool(knowledge.min() < 0.9) and why_faded(scene),
        }
        draw_key(self.figure, self._layout.left, shown)


def _scatter(panel: Panel, points: Floats, values: Floats, scale: ScalarMappable) -> None:
    x, y = panel.local(points).T
    area = panel.dot_width(len(x), 0.6, 11.0) ** 2
    dots = panel.axes.scatter(x, y, area, scale.to_rgba(values), lw=0, zorder=MARKS)
    # Whole dots on the site's edge, unless some would land on other panels.
    dots.set_clip_on(not all(map(panel.axes.viewLim.padded(1e-6).contains, x, y)))


def _std(frame: Frame) -> Floats:
    return np.sqrt(np.maximum(frame.estimate.variance, 0.0))
