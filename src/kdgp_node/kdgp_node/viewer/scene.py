"""Draws the viewer's panels, their legend and the network as RViz messages."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from scipy.interpolate import RegularGridInterpolator
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from kdgp_core.arrays import Floats
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.rviz import WHITE, Colour, grid_cloud, marker
from kdgp_node.rviz_frame import view_frame
from kdgp_node.viewer.layout import BAR_CELLS, BAR_ROWS, PANELS, Layout
from kdgp_node.viewer.legend import ColourScale, plain_text, std_unit
from kdgp_node.viewer.settings import View

_TITLES = {"truth": "Truth", "mean": "Estimated mean", "std": "Standard deviation"}
_BLACK, _RED, _ORANGE, _PINK = (0.0, 0.0, 0.0), (1.0, 0.2, 0.2), (1.0, 0.55, 0.1), (0.95, 0.3, 0.85)
_PALE = (0.75, 0.78, 0.82)
# The top-down camera tells heights apart to about a centimetre, whatever the site's size.
_MAP_Z, _LINE_Z, _DOT_Z, _CHOSEN_Z = -0.03, 0.0, 0.03, 0.06


class Sensor(NamedTuple):
    """What the viewer knows of one sensor. `heard` is None once its status has stopped coming."""

    x: float
    y: float
    heard: frozenset[int] | None


class Scene:
    """Everything is in the view frame, with a zero stamp, which is valid on any clock."""

    def __init__(self, model: Model, display: Display, view: View) -> None:
        self.view = view
        self.layout = Layout(model.bounds, display.grid_cells)
        self.header = Header(frame_id=view_frame(display.frame_id))
        self._model = model

    def resample(self, x: Floats, y: Floats, values: Floats) -> Floats:
        """Carry `values` (y, x) to the layout's cells. Cells that they do not cover are NaN."""
        layout = self.layout
        axes, cells = [], []
        for d, (given, wanted) in enumerate(((x, layout.x), (y, layout.y))):
            axes.append(given - layout.origin[d])
            nearest = np.clip(wanted, axes[d][0], axes[d][-1])
            cells.append(np.where(abs(nearest - wanted) <= layout.cell, nearest, wanted))
        interpolate = RegularGridInterpolator(axes, values.T, bounds_error=False)
        return np.asarray(interpolate(tuple(np.meshgrid(*cells))))

    def cloud(self, panel: str, values: Floats | None) -> PointCloud2:
        """Return a panel from resampled `values`, or in grey without them."""
        layout = self.layout
        if values is None:
            values = np.full((len(layout.y), len(layout.x)), np.nan)
        dx, dy = layout.shift(panel)
        x, y = np.meshgrid(layout.x + dx, layout.y + dy)
        colours = self._scale(panel).colours(values)
        return grid_cloud(self.header, x, y, _MAP_Z, {"rgb": colours, "value": values})

    def colour_bars(self) -> PointCloud2:
        """Return the bars as a cloud too, so that RViz colours them just as it does the panels."""
        strips = []
        for panel in PANELS:
            scale = self._scale(panel)
            values = np.tile(np.linspace(scale.low, scale.high, BAR_CELLS), (BAR_ROWS, 1))
            strips.append((*np.meshgrid(*self.layout.bar(panel)), scale.colours(values), values))
        x, y, colours, values = map(np.vstack, zip(*strips, strict=True))
        return grid_cloud(self.header, x, y, _MAP_Z, {"rgb": colours, "value": values})

    def legend(self, notes: Mapping[str, str], unit: str) -> MarkerArray:
        """Return each panel's title and note, and the ticks and unit of its colour bar."""
        layout = self.layout
        texts, ticks = [], []
        for panel in PANELS:
            texts.append(self._text(_TITLES[panel], layout.above(panel, 2.1), 1.2, WHITE))
            texts.append(self._text(notes[panel], layout.above(panel, 0.8)))
            words = plain_text(std_unit(unit) if panel == "std" else unit, 30)
            texts.append(self._text(words, layout.below(panel, 3.2)))
            scale, (bar_x, bar_y) = self._scale(panel), layout.bar(panel)
            for value, label in scale.ticks().items():
                x = float(np.interp(value, (scale.low, scale.high), bar_x[[0, -1]]))
                ticks += [(x, bar_y[0] - k * layout.bar_cell, _LINE_Z) for k in (0.5, 2.5)]
                size = min(1.0, 6 / len(label))
                texts.append(self._text(label, np.array([x, layout.below(panel, 2.1)[1]]), size))
        texts = [text for text in texts if text.text]
        for number, text in enumerate(texts):
            text.id = number
        lines = marker(self.header, "ticks", Marker.LINE_LIST, ticks, 1.5 / layout.zoom, _PALE)
        # The number of ticks changes with the scale, and RViz keeps a marker until it is deleted.
        clear = Marker(header=self.header, action=Marker.DELETEALL)
        return MarkerArray(markers=[clear, lines, *texts])

    def network(self, sensors: Mapping[int, Sensor]) -> MarkerArray:
        """Return sensors, walls and router on all panels, and the links on the last."""
        layout = self.layout
        live = {i: sensor[:2] for i, sensor in sensors.items() if sensor.heard is not None}
        silent = [sensor[:2] for i, sensor in sensors.items() if i not in live]
        chosen = [sensor[:2] for i, sensor in sensors.items() if i == self.view.chosen]
        links = {(min(i, j), max(i, j)) for i in live for j in sensors[i].heard or () if j in live}
        ends = [live[i] for link in sorted(links) for i in link]
        pixel = 1 / layout.zoom
        spacing = math.sqrt(np.prod(layout.high - layout.low) / len(self.view.sensor_ids))
        dot = min(max(spacing / 6, 2 * pixel), 8 * pixel)
        parts = [
            ("links", Marker.LINE_LIST, ends, _LINE_Z, 1.3 * pixel, _ORANGE),
            ("walls", Marker.LINE_LIST, self.view.walls, _LINE_Z, 3 * pixel, WHITE),
            ("router", Marker.POINTS, self.view.router, _DOT_Z, 11 * pixel, _PINK),
            ("sensors", Marker.SPHERE_LIST, list(live.values()), _DOT_Z, dot, WHITE),
            ("silent", Marker.SPHERE_LIST, silent, _DOT_Z, dot + 2 * pixel, _BLACK),
            ("chosen", Marker.SPHERE_LIST, chosen, _CHOSEN_Z, dot + 6 * pixel, _RED),
        ]
        markers = []
        for name, kind, places, z, size, colour in parts:
            on_site = np.reshape(np.array(places), (-1, 2)) - layout.origin
            panels = PANELS[-1:] if name == "links" else PANELS
            points = [(x, y, z) for panel in panels for x, y in on_site + layout.shift(panel)]
            markers.append(marker(self.header, name, kind, points, size, colour))
        return MarkerArray(markers=markers)

    def _scale(self, panel: str) -> ColourScale:
        return ColourScale.of_panel(panel, self._model, self.view)

    def _text(self, words: str, at: Floats, size: float = 1.0, colour: Colour = _PALE) -> Marker:
        height = size * self.layout.text_height
        text = marker(self.header, "labels", Marker.TEXT_VIEW_FACING, [], height, colour)
        text.text = words
        text.pose.position = Point(x=float(at[0]), y=float(at[1]), z=_LINE_Z)
        text.scale.x = 0.6 * height  # twice the width of a space, which is otherwise over 0.5 m
        return text
