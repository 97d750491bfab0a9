"""Draws RViz markers whose sizes are given in pixels of the opening view."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from kdgp_node.rviz import Colour, marker
from kdgp_node.viewer.layout import SceneLayout
from kdgp_node.viewer.legend import SPACE, text_width
from kdgp_node.viewer.palette import DARK, PALE
from kdgp_node.viewer.tags import TAG_SIZE, half_plate


class Pen:
    """Collects the markers of one topic. A higher `layer` hides a lower one."""

    def __init__(self, layout: SceneLayout, header: Header) -> None:
        self._layout, self._header = layout, header
        self._markers: list[Marker] = []
        self._counts: Counter[str] = Counter()
        self._ever: Counter[str] = Counter()

    def shapes(
        self, name: str, kind: int, points: ArrayLike, size: float, colour: Colour, layer: float = 0
    ) -> None:
        """Draw dots or squares at `points` (n, 2), or lines between each pair of them."""
        z = self._layout.height(layer)
        spots = [(x, y, z) for x, y in np.reshape(points, (-1, 2)).tolist()]
        if spots:
            self._add(marker(self._header, name, kind, spots, size * self._layout.pixel, colour))

    def text(
        self,
        name: str,
        words: str,
        at: ArrayLike,
        size: float = 14,
        colour: Colour = PALE,
        align: int = 0,
        layer: float = 0,
    ) -> None:
        """Write ASCII `words` that begin (`align` -1), centre (0) or end (1) at a point."""
        if not words:
            return
        height = size * self._layout.pixel
        x, y = np.asarray(at, dtype=float).tolist()
        text = marker(self._header, name, Marker.TEXT_VIEW_FACING, [], height, colour)
        text.text = words
        x -= align * text_width(words) * height / 2
        y -= 0.07 * height  # RViz centres the line with its descenders, so digits sit high
        text.pose.position = Point(x=x, y=y, z=self._layout.height(layer))
        text.scale.x = 2 * SPACE * height  # RViz halves it. Left at zero, a space is over 0.5 m.
        self._add(text)

    def tags(
        self, name: str, tags: Sequence[tuple[str, ArrayLike]], size: float = TAG_SIZE
    ) -> None:
        """Write words on dark plates, so that they can be read on any colour of a map."""
        ends = []
        for words, at in tags:
            half = half_plate(words, size)[0] * self._layout.pixel
            ends += [np.add(at, (-half, 0)), np.add(at, (half, 0))]
            self.text(name, words, at, size, (1.0, 1.0, 1.0), layer=12)
        self.shapes(name, Marker.LINE_LIST, ends, size + 2, DARK, layer=11)

    def finish(self) -> MarkerArray:
        """Return what was drawn, and start afresh.

        RViz keeps a marker until it is deleted, and may miss a message. So each message deletes
        all that any earlier one held. Deleting everything would make RViz rebuild every text.
        """
        self._ever |= self._counts
        gone = [
            Marker(header=self._header, ns=name, id=number, action=Marker.DELETE)
            for name, most in self._ever.items()
            for number in range(self._counts[name], most)
        ]
        drawn, self._markers, self._counts = self._markers, [], Counter()
        return MarkerArray(markers=[*drawn, *gone])

    def _add(self, new: Marker) -> None:
        new.id = self._counts[new.ns]
        self._counts[new.ns] += 1
        self._markers.append(new)
