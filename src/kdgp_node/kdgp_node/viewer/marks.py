"""Draws what stands on the site: sensors, links, walls, transmitters, goals and trails."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from visualization_msgs.msg import Marker

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Location
from kdgp_node.rviz import Colour
from kdgp_node.viewer.legend import text_width
from kdgp_node.viewer.palette import AMBER, CYAN, DARK, GREY, ORANGE, PINK, WHITE
from kdgp_node.viewer.pen import Pen
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.roster import Place, Roster
from kdgp_node.viewer.tags import placed_tags


class Style(NamedTuple):
    """A rim in a contrasting colour keeps a mark visible on both ends of a colour scale."""

    meaning: str
    kind: int
    colour: Colour
    rim: Colour | None
    layer: int
    pixels: float = 0.0  # or as large as the sensors' spacing allows


STYLES = {
    "sensors": Style("sensor", Marker.SPHERE_LIST, WHITE, DARK, 4),
    "chosen": Style("this map's sensor", Marker.SPHERE_LIST, AMBER, DARK, 6),
    "silent": Style("silent", Marker.SPHERE_LIST, DARK, WHITE, 4),
    "never started": Style("never started", Marker.POINTS, GREY, WHITE, 4),
    "router": Style("transmitter", Marker.POINTS, PINK, DARK, 2, 10),
    # On top, since it is often found right at the sensor that hears it best.
    "found": Style("found", Marker.POINTS, WHITE, PINK, 8, 8),
    "circles": Style("its 95% circle", Marker.LINE_LIST, WHITE, PINK, 0, 2),
    "errors": Style("its error", Marker.LINE_LIST, PINK, DARK, 0, 2),
    "goals": Style("goal", Marker.SPHERE_LIST, CYAN, DARK, 2, 8),
    "trails": Style("trail", Marker.LINE_LIST, CYAN, None, 0, 1.5),
    "walls": Style("wall", Marker.LINE_LIST, WHITE, DARK, 0, 2),
    "links": Style("link", Marker.LINE_LIST, ORANGE, None, 0, 1.2),
}
_ONLY_ON = {"links": "std"} | dict.fromkeys(
    ("trails", "goals", "found", "circles", "errors"), "mean"
)
_DASH = 6.0  # pixels
_FEWEST_DASHES, _MOST_DASHES = 8, 2000
_SMALLEST_DOT, _LARGEST_DOT = 5.0, 18.0


def marked_places(picture: Picture, roster: Roster) -> dict[str, list[Place]]:
    """Return the places of each style of mark that there is. Lines have two each."""
    sensors = roster.sensors
    live = {n: s.place for n, s in sensors.items() if s.place and s.state == "live"}
    links = {(min(i, j), max(i, j)) for i in live for j in sensors[i].heard if j in live}
    explorers = [sensor for sensor in sensors.values() if sensor.goal]
    known, found, chosen = (
        picture.transmitter_places,
        picture.found_places(),
        picture.view.transmitter,
    )
    circled = [at for name, at in picture.found().items() if chosen in ("", name)]
    places = {
        "sensors": list(live.values()),
        "chosen": [live[picture.sensor]] if picture.sensor in live else [],
        **{
            state: [s.place for s in sensors.values() if s.place and s.state == state]
            for state in ("silent", "never started")
        },
        "router": list(known.values()),
        "found": list(found.values()),
        "circles": [end for at in circled for end in _circle(at, picture)],
        "errors": [end for name in found if name in known for end in (known[name], found[name])],
        "goals": [s.goal for s in explorers if s.goal and s.state == "live"],
        "trails": [end for s in explorers for leg in itertools.pairwise(s.trail) for end in leg],
        "walls": list(zip(picture.view.walls[::2], picture.view.walls[1::2], strict=True)),
        "links": [live[i] for link in sorted(links) for i in link],
    }
    return {name: some for name, some in places.items() if some}


def stamp(pen: Pen, name: str, style: Style, points: ArrayLike, pixels: float) -> None:
    """Draw marks with their rims."""
    pen.shapes(name, style.kind, points, pixels, style.colour, style.layer + 1)
    if style.rim:
        rim = pixels + min(3.0, 0.7 * pixels)
        pen.shapes(f"{name}: rims", style.kind, points, rim, style.rim, style.layer)


def draw_marks(pen: Pen, picture: Picture, roster: Roster) -> None:
    """Draw the marks on all panels, and names and ids on the main one."""
    layout = picture.layout
    spacing = math.sqrt(layout.panels["mean"].sides.prod() / len(roster.sensors)) / layout.pixel
    dot = min(max(spacing / 3.2, _SMALLEST_DOT), _LARGEST_DOT)
    marked = marked_places(picture, roster)
    for name, places in marked.items():
        style = STYLES[name]
        for panel in picture.shown_panels():
            if _ONLY_ON.get(name, panel) == panel:
                small = style.pixels * 0.7 or _SMALLEST_DOT * 0.7
                pixels = (style.pixels or dot) if panel == "mean" else small
                stamp(pen, name, style, layout.place(panel, places), pixels)
    headings = []
    for number, sensor in roster.sensors.items():
        if sensor.place and sensor.state != "awaited":
            at = layout.place("mean", sensor.place)
            size = 0.8 * dot / max(1.0, text_width(str(number)))
            pen.text(
                "ids", str(number), at, size, WHITE if sensor.state == "silent" else DARK, 0, 10
            )
            if sensor.goal and sensor.state == "live":
                headings += _dashes(at, layout.place("mean", sensor.goal), 4 * layout.pixel)
    pen.shapes("headings", Marker.LINE_LIST, headings, 1.2, WHITE, 1)
    spots = [at for name in marked if STYLES[name].kind != Marker.LINE_LIST for at in marked[name]]
    pen.tags("transmitter names", placed_tags(layout, _names(picture), spots))


def _names(picture: Picture) -> list[tuple[str, Place]]:
    """Name each transmitter where it was found, or else where it is known to be."""
    labels, found = picture.labels, picture.found_places()
    names = [
        (labels[name], at) for name, at in (picture.transmitter_places | found).items() if name
    ]
    return names + [
        (f"{labels[name] or 'found'} (off site)", at[:2])
        for name, at in picture.found().items()
        if name not in found
    ]


def _circle(around: Location, picture: Picture) -> list[Place]:
    """Return the ends of its dashes, but for those off the site, which another panel may hold."""
    fitting = np.pi * around.radius / (_DASH * picture.layout.pixel)
    count = int(np.clip(fitting, _FEWEST_DASHES, _MOST_DASHES))
    angles = np.linspace(0, 2 * np.pi, 2 * count, endpoint=False).reshape(-1, 2)
    ends = around.radius * np.dstack([np.cos(angles), np.sin(angles)]) + around[:2]
    return [(x, y) for x, y in ends[picture.is_on_site(ends).all(axis=1)].reshape(-1, 2).tolist()]


def _dashes(start: Floats, end: Floats, length: float) -> list[Floats]:
    count = int(min(np.hypot(*np.subtract(end, start)) / length / 2, 100)) + 1
    return list(np.linspace(start, end, 2 * count))
