"""The picture of a radio site: how strong, where dead, served by whom, and each transmitter."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from kdgp_core.arrays import Floats
from kdgp_core.reading import NOT_HEARD
from kdgp_node.viewer.legend import std_unit
from kdgp_tools.figures.floor_plan import plan_ink
from kdgp_tools.figures.key import draw_key
from kdgp_tools.figures.layout import HEADER
from kdgp_tools.figures.marks import Marks
from kdgp_tools.figures.panel import MARKS, Panel
from kdgp_tools.figures.scene import Scene, drawn_links
from kdgp_tools.figures.serving import draw_serving, serving_colours, short_names, strongest_read
from kdgp_tools.figures.signal_layout import SECTION, SignalLayout
from kdgp_tools.figures.style import (
    DEAD_COLOURS,
    FIELD_COLOURS,
    LINK,
    MUTED,
    STD_COLOURS,
    THRESHOLD,
    caption,
    colour_scale,
    count,
    fit_text,
    set_ticks,
    signed,
)

_DPI = 130


class SignalSheet:
    """Draws `scene` into `figure`. A panel with nothing to show is left out."""

    def __init__(self, scene: Scene) -> None:
        self._scene, maps = scene, scene.maps
        several = len(scene.names) > 1
        self._names = short_names(scene.names)
        short = dict(zip(scene.names, self._names, strict=True))
        self._routers = {short.get(name, name): at for name, at in scene.routers.items()}
        self._strongest, self._known = maps.strongest(), scene.serving_knowledge()
        self._places, self._levels = scene.places()
        self._threshold = scene.display.coverage_threshold
        self._limit = f"{signed(self._threshold)} {scene.display.unit}".strip()
        self._scale = self._field_scale()
        wanted = {
            self._draw_level: True,
            self._draw_dead_zones: scene.is_signal,
            self._draw_serving: several,
            self._draw_truth: scene.truth is not None,
            self._draw_uncertainty: True,
        }
        drawers = [draw for draw, shown in wanted.items() if shown]
        bounds = maps.x[0], maps.y[0], maps.x[-1], maps.y[-1]
        self.layout = layout = SignalLayout(bounds, len(drawers), len(scene.names) * several)
        self.figure = Figure(figsize=layout.size, dpi=_DPI)
        FigureCanvasAgg(self.figure)
        self._ink = plan_ink(scene.plan, bounds, _DPI * max(layout.large[2:4]))
        for index, draw in enumerate(drawers):
            draw(index)
        if several:
            self._draw_each(plan_ink(scene.plan, bounds, _DPI * max(layout.small[2:4])))
        self._draw_heading_and_key()

    def _field_scale(self) -> ScalarMappable:
        """Return one scale for all levels. It ends at the floor, as nothing is seen below that."""
        scene = self._scene
        truths = [] if scene.truth is None else [scene.truth]
        scale, _ = colour_scale([scene.maps.means, self._levels, *truths], FIELD_COLOURS)
        low, high = scale.get_clim()
        floor = min((m.floor for m in scene.maps.models if m.floor > NOT_HEARD), default=low)
        scale.set_clim(floor if low < floor < high else low, high)
        return scale

    def _draw_level(self, index: int) -> None:
        scene, several = self._scene, len(self._names) > 1
        title = "Strongest signal" if several else "Signal"
        title = caption(title if scene.is_signal else "Highest level", scene.display.unit)
        remark = f"the best of {len(self._names)} transmitters" if several else self._names[0]
        panel, marks = self._panel(index, title, remark or "the estimated mean", self._scale)
        self._show_level(panel, self._strongest.mean)
        panel.fade(self._known)
        if scene.survey is None:
            marks.sensors(scene.sensors, scene.sensor_ids)
        else:
            marks.readings(
                self._places, strongest_read(scene.maps, self._places, self._levels), self._scale
            )
        panel.scale_bar(scene.length_unit)

    def _draw_dead_zones(self, index: int) -> None:
        share = self._scene.dead_share()
        verdict = f"{max(share, 0.01):.0%} of the area" if share else "none found"
        remark = f"chance of nothing above {self._limit}"
        scale = ScalarMappable(Normalize(0, 1), DEAD_COLOURS)
        ticks = {0.0: "covered", 0.5: "50%", 1.0: "dead"}
        panel, _ = self._panel(index, f"Dead zones: {verdict}", remark, scale, ticks)
        panel.image(self._scene.maps.dead_chance(self._threshold), scale)
        panel.fade(self._known)

    def _draw_serving(self, index: int) -> None:
        panel, marks = self._panel(index, "Serving transmitter", "the one that is strongest")
        draw_serving(panel, marks, self._scene.maps, self._names, self._known)
        panel.fade(self._known)

    def _draw_truth(self, index: int) -> None:
        title = caption("Truth", self._scene.display.unit)
        panel, _ = self._panel(index, title, "the simulated field", self._scale)
        self._show_level(panel, np.asarray(self._scene.truth))

    def _draw_uncertainty(self, index: int) -> None:
        scene, std = self._scene, np.sqrt(np.maximum(self._strongest.variance, 0))
        scale, _ = colour_scale([np.zeros(1), std], STD_COLOURS)
        links, placed = drawn_links(scene.sensors, scene.links)
        network = f"; {count(placed, 'sensor')}, {count(len(links), 'link')}" if placed else ""
        title = caption("Uncertainty", std_unit(scene.display.unit))
        panel, marks = self._panel(index, title, f"std. deviation{network}", scale)
        panel.image(std, scale)
        lines = LineCollection(list(links - panel.origin), colors=LINK, lw=0.7, zorder=MARKS - 1)
        panel.axes.add_collection(lines, autolim=False)
        marks.sensors(scene.sensors, scene.sensor_ids)

    def _draw_each(self, ink: Floats | None) -> None:
        scene, layout = self._scene, self.layout
        self._write(layout.section + SECTION - 0.08, "Each transmitter, on the same scale", 12)
        knowledge, colours = scene.knowledge(), serving_colours(scene.maps)
        for index, name in enumerate(self._names):
            panel = Panel(self.figure, layout.panel(index, small=True), *scene.maps[:2])
            self._show_level(panel, scene.maps.means[index])
            panel.fade(knowledge[index])
            panel.walls(scene.walls, ink)
            marks = Marks(panel)
            marks.silences(self._places, self._levels[:, index], 4.5)
            if name in self._routers:
                marks.routers({name: self._routers[name]}, named=False)
            chip = {"facecolor": colours[index], "lw": 0, "boxstyle": "round,pad=0.2"}
            title = panel.axes.set_title("", loc="left", size=9, pad=5, y=1, bbox=chip)
            fit_text(title, name, layout.small.pitch - 0.14)

    def _show_level(self, panel: Panel, levels: Floats) -> None:
        panel.image(levels, self._scale)
        if self._scene.is_signal:
            panel.outline(levels, self._threshold, colors=THRESHOLD, linewidths=1.2, linestyles="-")

    def _panel(
        self,
        index: int,
        title: str,
        remark: str,
        scale: ScalarMappable | None = None,
        ticks: dict[float, str] | None = None,
    ) -> tuple[Panel, Marks]:
        scene, cells = self._scene, self.layout.large
        panel = Panel(self.figure, self.layout.panel(index), *scene.maps[:2])
        panel.ruler("x", scene.length_unit, named=index + cells.columns >= cells.panels)
        panel.ruler("y", scene.length_unit, named=index % cells.columns == 0)
        for words, rise, style in (title, 19, {"size": 12}), (remark, 6, {"size": 9.5, "c": MUTED}):
            label = panel.axes.annotate("", (0, 1), (0, rise), "axes fraction", "offset points")
            label.set(weight="bold" if words is title else "normal", **style)
            fit_text(label, words, cells.pitch - 0.15)
        if scale:
            bar = self.figure.colorbar(scale, self.figure.add_axes(self.layout.bar(index)))
            bar.outline.set_visible(False)
            if ticks:
                bar.set_ticks(list(ticks), labels=list(ticks.values()), size=8.5)
            else:
                set_ticks(bar.ax.yaxis, 1.5 * min(cells.height, 3.2))
            if scale is self._scale and self._crosses_threshold():
                bar.ax.axhline(self._threshold, color=THRESHOLD)
        panel.walls(scene.walls, self._ink)
        marks = Marks(panel)
        marks.routers(self._routers, named=scale is self._scale)
        return panel, marks

    def _crosses_threshold(self) -> bool:
        means = self._scene.maps.means
        return self._scene.is_signal and bool(means.min() < self._threshold < means.max())

    def _draw_heading_and_key(self) -> None:
        scene, layout = self._scene, self.layout
        notes = ["not to scale"] * layout.stretched + [f"step {scene.step:,}"] * bool(scene.step)
        across, up = layout.size
        self._write(0.75 * HEADER, scene.title, 15, spare=1.2 * len(notes))
        place = 1 - 0.3 / across, 1 - 0.75 * HEADER / up
        self.figure.text(*place, ", ".join(notes), ha="right", color=MUTED)
        links, placed = drawn_links(scene.sensors, scene.links)
        shown: dict[str, bool | str] = {
            "reading": scene.survey is not None,
            "not heard": bool((self._levels == NOT_HEARD).any()),
            "sensor": bool(placed),
            "link": bool(len(links)),
            "transmitter": bool(self._routers),
            "wall": bool(len(scene.walls)) or self._ink is not None,
            "threshold": self._crosses_threshold() and self._limit,
            "faded: little is known": bool(scene.knowledge().min() < 0.5),
        }
        draw_key(self.figure, layout.left, shown)

    def _write(self, down: float, words: str, size: float, spare: float = 0.0) -> None:
        (across, up), left = self.layout.size, self.layout.left
        heading = self.figure.text(left / across, 1 - down / up, "", size=size, weight="bold")
        fit_text(heading, words, across - left - 0.4 - spare)
