"""The page of a radio site's picture: its panels, scale, heading and key."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from kdgp_core.arrays import Floats
from kdgp_core.reading import NOT_HEARD
from kdgp_tools.figures.floor_plan import plan_ink
from kdgp_tools.figures.key import draw_key, why_faded
from kdgp_tools.figures.layout import HEADER
from kdgp_tools.figures.marks import Marks
from kdgp_tools.figures.panel import Panel
from kdgp_tools.figures.scene import Scene, drawn_links
from kdgp_tools.figures.serving import short_names
from kdgp_tools.figures.signal_layout import SignalLayout
from kdgp_tools.figures.style import (
    FIELD_COLOURS,
    MUTED,
    THRESHOLD,
    colour_scale,
    fit_text,
    set_ticks,
    signed,
)

_DPI = 130
FLAT = 0.02  # of a colour scale, within which a panel looks like one colour
_MOST_SHOWN = 12  # transmitters; further panels would be too small to read, and circles too many


def worth_showing(scene: Scene) -> list[int]:
    """List the transmitters that serve the most ground, but for any whose map is of one colour."""
    maps = scene.maps
    served = np.bincount(maps.serving()[scene.mapped], minlength=len(maps.means))
    floors = np.array([model.floor for model in maps.models])
    spans = np.ptp(np.maximum(maps.means, floors[:, None, None]), axis=(1, 2))
    order = np.argsort(-served, kind="stable")
    return sorted(order[spans[order] > FLAT * spans.max()][:_MOST_SHOWN].tolist())


class SignalPage:
    """What the panels of `scene` share. There is room for `large` ones, and `small` ones below."""

    def __init__(self, scene: Scene, large: int, small: int) -> None:
        self.scene, maps = scene, scene.maps
        self.names = short_names(scene.names)
        short = dict(zip(scene.names, self.names, strict=True))
        given = {name: at[:2] for name, at in scene.locations.items() if not at.radius}
        self.routers = {short.get(n, n): at for n, at in {**given, **scene.routers}.items()}
        self.found = {short[name]: at for name, at in scene.locations.items() if at.radius}
        self.shown = worth_showing(scene)
        self.known = scene.serving_knowledge()
        self.places, self.levels = scene.places()
        self.threshold = scene.display.coverage_threshold
        self.limit = f"{signed(self.threshold)} {scene.display.unit}".strip()
        self.scale = self._field_scale()
        bounds = maps.x[0], maps.y[0], maps.x[-1], maps.y[-1]
        self.layout = layout = SignalLayout(bounds, large, small)
        self.figure = Figure(figsize=layout.size, dpi=_DPI)
        FigureCanvasAgg(self.figure)
        self._ink, self.small_ink = (
            plan_ink(scene.plan, bounds, _DPI * max(cells.width, cells.height))
            for cells in (layout.large, layout.small)
        )
        self._draw_heading_and_key()

    def panel(
        self,
        index: int,
        title: str,
        remark: str,
        scale: ScalarMappable | None = None,
        ticks: dict[float, str] | None = None,
    ) -> tuple[Panel, Marks]:
        """Add a large panel with its walls and transmitters, and a colour bar for `scale`."""
        scene, cells = self.scene, self.layout.large
        panel = Panel(self.figure, self.layout.panel(index), *scene.maps[:2])
        panel.ruler("x", scene.length_unit, named=index + cells.columns >= cells.panels)
        panel.ruler("y", scene.length_unit, named=index % cells.columns == 0)
        for words, rise, style in (title, 20, {"size": 12}), (remark, 7, {"size": 9.5, "c": MUTED}):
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
            if scale is self.scale and self._crosses_threshold():
                bar.ax.axhline(self.threshold, color=THRESHOLD)
        panel.walls(scene.walls, self._ink)
        marks = Marks(panel)
        marks.routers(self.routers, named=scale is self.scale)
        if scale is self.scale:
            names = (self.names[one] for one in self.shown)
            marks.found([self.found[name] for name in names if name in self.found])
        return panel, marks

    def show_level(self, panel: Panel, levels: Floats) -> None:
        """Show `levels` (y, x) on the common scale, with a line at the threshold."""
        panel.image(levels, self.scale)
        if self.scene.has_dead_zones:
            panel.outline(levels, self.threshold, colors=THRESHOLD, linewidths=1.2, linestyles="-")

    def write(self, down: float, words: str, size: float, spare: float = 0.0) -> None:
        """Write a heading `down` inches from the top, and leave `spare` inches on its right."""
        (across, up), left = self.layout.size, self.layout.left
        heading = self.figure.text(left / across, 1 - down / up, "", size=size, weight="bold")
        fit_text(heading, words, across - left - 0.4 - spare)

    def _field_scale(self) -> ScalarMappable:
        """Return one scale for all levels. It ends at the floor, as nothing is seen below that."""
        scene = self.scene
        truths = [] if scene.truth is None else [scene.truth]
        scale, _ = colour_scale([scene.maps.means, self.levels, *truths], FIELD_COLOURS)
        low, high = scale.get_clim()
        floor = min((m.floor for m in scene.maps.models if m.floor > NOT_HEARD), default=low)
        scale.set_clim(floor if low < floor < high else low, high)
        return scale

    def _crosses_threshold(self) -> bool:
        means = self.scene.maps.means
        return self.scene.has_dead_zones and bool(means.min() < self.threshold < means.max())

    def _draw_heading_and_key(self) -> None:
        scene, layout = self.scene, self.layout
        notes = ["not to scale"] * layout.stretched + [f"step {scene.step:,}"] * bool(scene.step)
        across, up = layout.size
        self.write(0.75 * HEADER, scene.title, 15, spare=1.2 * len(notes))
        place = 1 - 0.3 / across, 1 - 0.75 * HEADER / up
        self.figure.text(*place, ", ".join(notes), ha="right", color=MUTED)
        links, placed = drawn_links(scene.sensors, scene.links)
        shown: dict[str, bool | str] = {
            "reading": scene.survey is not None,
            "not heard": bool((self.levels == NOT_HEARD).any()),
            "sensor": bool(placed),
            "link": bool(len(links)),
            "transmitter": bool(self.routers),
            "found": bool(self.found) and "found, with its 95% circle",
            "wall": bool(len(scene.walls)) or self._ink is not None,
            "threshold": self._crosses_threshold() and self.limit,
            "faded": bool(scene.knowledge().min() < 0.5) and why_faded(scene),
        }
        draw_key(self.figure, layout.left, shown)
