"""The line above the panels, which says how things stand, and the key below them."""

from collections.abc import Sequence

import numpy as np
from visualization_msgs.msg import Marker

from kdgp_core.arrays import Floats
from kdgp_node.rviz import Colour
from kdgp_node.viewer.layout import HEADLINE, KEY
from kdgp_node.viewer.legend import plain_text, text_width
from kdgp_node.viewer.marks import STYLES, Style, marked_places, stamp
from kdgp_node.viewer.palette import AMBER, PALE, RED, WHITE
from kdgp_node.viewer.pen import Pen
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.roster import Roster

_SAMPLE, _BETWEEN = 22, 16  # pixels
_MOST_LISTED = 5


def draw_headline(pen: Pen, picture: Picture, roster: Roster) -> None:
    """Say what matters most."""
    layout = picture.layout
    words, colour = _headline(picture, roster)
    top = max(layout.edge(panel, 0, 1)[1] for panel in layout.panels)
    size = min(20, (layout.viewport[0] - 20) / text_width(words))
    at = layout.focus[0], top + (HEADLINE + 10) * layout.pixel
    pen.text("headline", words, at, size, colour)


def draw_key(pen: Pen, picture: Picture, roster: Roster) -> None:
    """Explain the marks that are there, and name the sensors that are not."""
    layout, marked = picture.layout, marked_places(picture, roster)
    entries: list[tuple[Style | None, str]] = []
    if picture.dead("mean").any():
        entries.append((None, "dead zone"))
    for name, style in STYLES.items():
        if absent := roster.those(name):
            entries.append((style, f"{_listed(absent)} {style.meaning}"))
        elif name in marked:
            entries.append((style, style.meaning))
    fixed = len(entries) * (_SAMPLE + _BETWEEN) - _BETWEEN
    lengths = sum(text_width(words) for _, words in entries)
    size = min(14, (layout.viewport[0] - 20 - fixed) / max(lengths, 1))
    bottom = min(layout.edge(panel, 0, -1)[1] for panel in layout.panels)
    middle = np.array([layout.focus[0], bottom - (KEY + 23) * layout.pixel])
    x = -(fixed + size * lengths) / 2
    for shown, words in entries:
        _sample(pen, shown, layout.moved(middle, x, 0), layout.pixel)
        pen.text("key", words, layout.moved(middle, x + _SAMPLE, 0), size, align=-1)
        x += _SAMPLE + size * text_width(words) + _BETWEEN


def _headline(picture: Picture, roster: Roster) -> tuple[str, Colour]:
    sensor, live = picture.sensor, roster.those("live")
    state = roster.sensors[sensor].state
    advice = "Choose another with Publish Point." if live else "No sensor is heard."
    if picture.is_stale:
        advice = advice if sensor == picture.source else f"Waiting for sensor {sensor}."
        return f"OLD MAP: sensor {picture.source} has fallen silent. {advice}", AMBER
    if "mean" not in picture.values:
        gone = state in ("silent", "never started")
        return (
            (f"No map from sensor {sensor}. {advice}", AMBER)
            if gone
            else ("Waiting for a map", PALE)
        )
    if not picture.steps["mean"]:
        return "No readings yet", PALE
    if not picture.has_dead_zones:
        return f"{len(live)} of {len(roster.sensors)} sensors are mapping", WHITE
    level = plain_text(f"{picture.display.coverage_threshold:g} {picture.unit}", 30)
    subject = picture.labels.get(picture.view.transmitter) or "the signal"
    if not (share := float(picture.dead("mean").mean())):
        return f"No dead zone found so far, where {subject} is below {level}", WHITE
    amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
    return f"Dead zones: {subject} is below {level} on {amount} of the site", WHITE


def _sample(pen: Pen, style: Style | None, left: Floats, pixel: float) -> None:
    """Draw a mark for the key. Without a style, it is a dead zone's hatching."""
    if style is None:
        box = [(1, -6), (17, -6), (17, -6), (17, 6), (17, 6), (1, 6), (1, 6), (1, -6)]
        strokes = np.array([*box, (1, -3), (10, 6), (7, -6), (17, 4)])
        pen.shapes("key: marks", Marker.LINE_LIST, left + pixel * strokes, 1.6, RED)
    else:
        line = (1, 7, 11, 17) if style is STYLES["circles"] else (1, 17)
        offsets = [(x, 0) for x in (line if style.kind == Marker.LINE_LIST else (10,))]
        stamp(pen, "key: marks", style, left + pixel * np.array(offsets), style.pixels or 11)


def _listed(sensors: Sequence[int]) -> str:
    more = len(sensors) - _MOST_LISTED
    ids = ", ".join(map(str, sensors[:_MOST_LISTED])) + (f" and {more} more" if more > 0 else "")
    return f"sensors {ids}" if len(sensors) > 1 else f"sensor {ids}"
