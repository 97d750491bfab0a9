"""The markers that show sensors and routers from afar, each on a mast above the walls."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from kdgp_bringup.gazebo.sdf import add, add_shape
from kdgp_node.viewer.palette import DARK, ORANGE, PINK, WHITE

BACKGROUND = (0.93, 0.93, 0.94)

_WALL_HEIGHT = 1.5
_ASPECT = 2.2  # of the view: a site counts as this many times as wide as it is deep, or more
_OUTLINE = 1.3  # as a factor on a marker's size


class Marker(NamedTuple):
    """A flat shape, with its corners in units of `Sizes.marker`."""

    label: str
    colour: tuple[float, float, float]
    corners: Sequence[tuple[float, float]]


_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
MOBILE = Marker("robot", ORANGE, [(1.4, 0), (-1, 0.9), (-0.5, 0), (-1, -0.9)])
FIXED = Marker("fixed sensor", WHITE, [(0.7 * np.cos(a), 0.7 * np.sin(a)) for a in _ANGLES])
ROUTER = Marker("router", PINK, [(0.7, 0.7), (-0.7, 0.7), (-0.7, -0.7), (0.7, -0.7)])


class Sizes(NamedTuple):
    """Lengths in metres that keep a site legible when all of it is in view."""

    view: float  # the width of the ground in view
    wall_height: float

    @classmethod
    def of_site(cls, bounds: Sequence[float], robot_radius: float) -> "Sizes":
        """Return the sizes for a site. A small one has low walls, which hide less of it."""
        x_min, y_min, x_max, y_max = bounds
        view = max(x_max - x_min, _ASPECT * (y_max - y_min))
        return cls(view, max(min(_WALL_HEIGHT, view / 20), 3 * robot_radius))

    @property
    def marker(self) -> float:
        """About half a marker's width."""
        return self.view / 90

    @property
    def line(self) -> float:
        """A width of two or three pixels."""
        return self.view / 500

    @property
    def mast(self) -> float:
        """The height of the markers."""
        return self.wall_height + self.marker


def add_marker(link: Element, marker: Marker, sizes: Sizes) -> None:
    """Draw a marker above `link`, with a dark outline that shows on any colour."""
    mast = sizes.line, sizes.line, sizes.mast
    add_shape(link, "visual", "box/size", mast, DARK, (0, 0, sizes.mast / 2))
    for layer, (scale, colour) in enumerate([(_OUTLINE, DARK), (1.0, marker.colour)]):
        centre = 0, 0, sizes.mast + layer * sizes.line
        visual = add_shape(link, "visual", "polyline/height", [sizes.line], colour, centre)
        [polyline] = visual.iter("polyline")
        for corner in scale * sizes.marker * np.array([*marker.corners, marker.corners[0]]):
            add(polyline, "point", *corner.round(6))
