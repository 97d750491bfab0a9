"""Letters the panels: titles, ticks and units, the scale bar, and who serves where."""

import numpy as np
from scipy import ndimage
from visualization_msgs.msg import Marker

from kdgp_node.viewer.clouds import bar_axes
from kdgp_node.viewer.legend import ColourScale, plain_text, round_below, std_unit, text_width
from kdgp_node.viewer.palette import PALE, RED, WHITE
from kdgp_node.viewer.pen import Pen
from kdgp_node.viewer.picture import Picture

_TITLES = {"truth": "Truth", "serving": "Serving transmitter", "std": "Standard deviation"}
_TAG_SIZE = 12
_SMALLEST_NAMED = 120  # pixels of a transmitter's area


def draw_captions(pen: Pen, picture: Picture) -> None:
    """Letter each panel that is shown."""
    for panel in picture.shown_panels():
        _title(pen, picture, panel)
    for panel, scale in picture.scales().items():
        _ticks(pen, picture, panel, scale)
    _scale_bar(pen, picture)
    if "serving" in picture.values:
        _name_areas(pen, picture)


def _title(pen: Pen, picture: Picture, panel: str) -> None:
    layout, step = picture.layout, picture.steps.get(panel)
    title, note, size = _TITLES.get(panel, ""), "" if step is None else f"step {step}", 15.0
    if panel == "mean":
        title, size = "Signal" if picture.is_signal else "Estimated mean", 18.0
        if picture.view.transmitter:
            title += f" of {picture.labels[picture.view.transmitter]}"
        elif len(picture.model.names) > 1:
            title = "Strongest signal"
        note = (
            f"sensor {picture.source}, {note}" if note else f"waiting for sensor {picture.sensor}"
        )
    room = layout.panels[panel].width / layout.pixel - 13 * text_width(note) - 8
    size = min(size, room / text_width(title))
    pen.text("labels", title, layout.edge(panel, -1, 1, (0, 12)), size, WHITE, align=-1)
    pen.text("labels", note, layout.edge(panel, 1, 1, (0, 11)), 13, align=1)


def _ticks(pen: Pen, picture: Picture, panel: str, scale: ColourScale) -> None:
    pixel, (bar_x, bar_y) = picture.layout.pixel, bar_axes(picture.layout, panel)

    def at(value: float, down: float) -> tuple[float, float]:
        return float(np.interp(value, scale[:2], bar_x[[0, -1]])), bar_y[0] - down * pixel

    ticks = scale.ticks()
    room = len(bar_x) / len(ticks)
    for value, label in ticks.items():
        # Any smaller or paler, and RViz's minus sign can fall between two rows of pixels.
        pen.text("labels", label, at(value, 12), min(15, room / text_width(label)), WHITE)
    lines = [at(value, down) for value in ticks for down in (0, 4)]
    pen.shapes("ticks", Marker.LINE_LIST, lines, 1.2, PALE)
    threshold = picture.display.coverage_threshold
    if panel == "mean" and picture.has_dead_zones and scale.low < threshold < scale.high:
        pen.shapes("threshold", Marker.LINE_LIST, [at(threshold, 3), at(threshold, -11)], 3, RED)
    unit = plain_text(std_unit(picture.unit) if panel == "std" else picture.unit, 12)
    size = min(13, 40 / max(text_width(unit), 1))
    pen.text("labels", unit, (bar_x[-1] + 6 * pixel, bar_y.mean()), size, align=-1)


def _scale_bar(pen: Pen, picture: Picture) -> None:
    layout = picture.layout
    length = round_below(min(layout.panels["mean"].width / 4, 160 * layout.pixel))
    right, half_tick = layout.edge("mean", 1, -1, (-2, -10)), (0, 4 * layout.pixel)
    left = right - (length, 0)
    ends = [left, right, left - half_tick, left + half_tick, right - half_tick, right + half_tick]
    pen.shapes("scale bar", Marker.LINE_LIST, ends, 2, WHITE)
    words = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    pen.text("labels", words, (left + right) / 2 - (0, 15 * layout.pixel), 13)


def _name_areas(pen: Pen, picture: Picture) -> None:
    """Put each transmitter's name deep inside the area that it serves."""
    layout, serving = picture.layout, picture.values["serving"]
    cell_pixels = layout.cell * layout.panels["serving"].scale / layout.pixel
    tags = []
    for index, name in enumerate(picture.model.names):
        served = (serving == index) & ~picture.dead("serving")
        if served.sum() * cell_pixels**2 >= _SMALLEST_NAMED:
            depth = ndimage.distance_transform_edt(np.pad(served, 1))[1:-1, 1:-1]
            row, column = np.unravel_index(depth.argmax(), depth.shape)
            at = layout.place("serving", (layout.x[column], layout.y[row]))
            centre, _, sides, _ = layout.panels["serving"]
            play = (
                max(sides[0] - _TAG_SIZE * text_width(picture.labels[name]) * layout.pixel, 0) / 2
            )
            at[0] = np.clip(at[0], centre[0] - play, centre[0] + play)
            tags.append((picture.labels[name], at))
    pen.tags("serving", tags, _TAG_SIZE)
