"""Draws the panels, their colour bars, the floor plan and the dead zones as point clouds."""

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from kdgp_core.arrays import Floats, Ints
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.geometry.resample import resample
from kdgp_node.rviz import grid_cloud
from kdgp_node.viewer import palette
from kdgp_node.viewer.layout import SceneLayout, evenly
from kdgp_node.viewer.picture import Picture

_MAP_LAYER, _PLAN_LAYER, _DEAD_LAYER = -3, -1, -2
_BAR_ROWS, _LONGEST_BAR = 9, 320  # pixels
_HATCH_PERIOD, _HATCH_WIDTH = 9, 2
_FAINTEST_INK = 0.08


def bar_axes(layout: SceneLayout, panel: str) -> tuple[Floats, Floats]:
    """Return x and y of the pixels of a panel's colour bar, which leaves room for its unit."""
    room = layout.panels[panel].width / layout.pixel
    length = int(min(0.5 * room if panel == "mean" else room - 55, _LONGEST_BAR))
    x, y = layout.edge(panel, -1, -1, (10 + length / 2, -10))
    return x + evenly(length, layout.pixel), y + evenly(_BAR_ROWS, layout.pixel)


class Clouds:
    """Everything is in the view frame, with a zero stamp, which is valid on any clock."""

    def __init__(self, picture: Picture, header: Header, plan: FloorPlan | None) -> None:
        self._picture, self._layout, self._header = picture, picture.layout, header
        self._plan = plan

    def panel(self, name: str) -> PointCloud2:
        """Return a panel, in grey while its map is awaited. A missing truth is left out."""
        layout, values = self._layout, self._picture.values.get(name)
        if name not in layout.panels or (name == "truth" and values is None):
            return self._cloud([], _MAP_LAYER)
        if values is None:
            values = np.full((len(layout.y), len(layout.x)), np.nan)
        x, y = np.moveaxis(layout.place(name, np.stack(np.meshgrid(layout.x, layout.y), -1)), -1, 0)
        channels: dict[str, Floats | Ints] = {"rgb": self._colours(name, values), "value": values}
        return grid_cloud(self._header, x, y, layout.height(_MAP_LAYER), channels)

    def colour_bars(self) -> PointCloud2:
        """Return the bars as a cloud too, so that RViz colours them just as it does the panels."""
        parts = []
        for name, scale in self._picture.scales().items():
            x, y = np.meshgrid(*bar_axes(self._layout, name))
            values = np.broadcast_to(np.linspace(scale.low, scale.high, x.shape[1]), x.shape)
            parts.append((x, y, self._colours(name, values), values))
        return self._cloud(parts, _MAP_LAYER)

    def dead_zones(self) -> PointCloud2:
        """Return an outline and a hatching of where it is more likely dead than not."""
        layout, parts = self._layout, []
        for name, chance in self._picture.dead_chances.items():
            axes, x, y = self._pixels(name)
            dead = resample(chance, (layout.x, layout.y), axes, layout.cell) > 0.5
            padded = np.pad(dead, 2, mode="edge")
            inner = padded[4:, 2:-2] & padded[:-4, 2:-2] & padded[2:-2, 4:] & padded[2:-2, :-4]
            row, column = np.indices(dead.shape)
            drawn = dead & (~inner | ((column - row) % _HATCH_PERIOD < _HATCH_WIDTH))
            ones = np.ones(drawn.sum())
            parts.append((x[drawn], y[drawn], np.full(len(ones), palette.DEAD), ones))
        return self._cloud(parts, _DEAD_LAYER)

    def floor_plan(self) -> PointCloud2:
        """Return black points as opaque as the ink. They look like a plan under a clear map."""
        plan, parts = self._plan, []
        if plan is None:
            return self._cloud([], _PLAN_LAYER, "rgba")
        for name in self._picture.shown_panels():
            _, x, y = self._pixels(name)
            ink = plan.picture(self._layout.bounds, max(x.shape))
            drawn = ink > _FAINTEST_INK
            parts.append(
                (x[drawn], y[drawn], np.rint(230 * ink[drawn]).astype(int) << 24, ink[drawn])
            )
        return self._cloud(parts, _PLAN_LAYER, "rgba")

    def _pixels(self, name: str) -> tuple[tuple[Floats, Floats], Floats, Floats]:
        """Return the axes of a panel's pixels on the site, and the x and y where they are drawn."""
        layout = self._layout
        low, high = np.reshape(layout.bounds, (2, 2))
        cells = int(layout.panels[name].sides.max() / layout.pixel)
        counts = np.maximum(np.rint(cells * (high - low) / (high - low).max()), 1).astype(int)
        x, y = (
            (low + high)[d] / 2 + evenly(counts[d], (high - low)[d] / counts[d]) for d in (0, 1)
        )
        drawn = layout.place(name, np.stack(np.meshgrid(x, y), axis=-1))
        return (x, y), drawn[..., 0], drawn[..., 1]

    def _colours(self, name: str, values: Floats) -> Ints:
        if name == "serving":
            colours = palette.transmitter_colours(np.nan_to_num(values).astype(int))
            colours[self._picture.dead(name)] = palette.NO_DATA  # nobody serves there
        elif scale := self._picture.scale(name):
            colours = scale.colours(values)
        else:
            colours = np.full(values.shape, palette.NO_DATA)
        colours = np.where(np.isnan(values), palette.NO_DATA, colours)
        if self._picture.is_stale and name != "truth":
            colours = palette.faded(colours)
        return palette.on_paper(colours) if self._plan else colours

    def _cloud(
        self, parts: list[tuple[Floats, Floats, Ints, Floats]], layer: int, channel: str = "rgb"
    ) -> PointCloud2:
        """Join parts that each give x, y, colours and values."""
        nothing = np.empty(0), np.empty(0), np.empty(0, int), np.empty(0)
        x, y, colours, values = (
            np.concatenate([np.ravel(array) for array in arrays])[np.newaxis]
            for arrays in zip(nothing, *parts, strict=True)
        )
        channels = {channel: colours, "value": values}
        return grid_cloud(self._header, x, y, self._layout.height(layer), channels)
