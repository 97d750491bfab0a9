"""Readings, sensors, transmitters and their names. Each mark shows on any colour."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from scipy.spatial import KDTree

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Location
from kdgp_core.reading import NOT_HEARD
from kdgp_tools.figures.panel import LABELS, MARKS, Panel
from kdgp_tools.figures.style import INK, halo, plain

SENSOR: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": INK, "mew": 0.9, "ms": 5.5}
SILENCE = {"marker": "X", "mfc": "white", "mec": INK, "mew": 0.5, "ms": 6.5}
ROUTER = {"marker": "^", "mfc": "#ff3d9a", "mec": "white", "mew": 1.0, "ms": 10.0}
FOUND = ROUTER | {"mfc": "white", "mec": ROUTER["mfc"], "mew": 1.6, "ms": 8.5}
_SMALL_DOT = 3.5  # points
_MOST_IDS = 150
_LONGEST_NAME = 28


class Marks:
    """Draws on one panel, and leaves out a label that would cover another."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._taken: list[tuple[float, float, float, float]] = []  # in inches

    def points(self, points: Floats, style: Mapping[str, Any], width: float = 0.0) -> Line2D:
        """Draw one kind of mark, `width` points wide if that is less than usual."""
        shrink = min(width / style["ms"], 1) or 1
        style = {**style, "ms": shrink * style["ms"], "mew": shrink * style["mew"]}
        return self._panel.axes.plot(*self._panel.local(points).T, ls="", zorder=MARKS, **style)[0]

    def readings(self, points: Floats, levels: Floats, scale: ScalarMappable) -> None:
        """Draw a dot in the colour of each level, and a cross where nothing was heard."""
        width, heard = self.room(points, 7.0), np.isfinite(levels)
        x, y = self._panel.local(points[heard]).T
        self._panel.axes.scatter(
            x,
            y,
            s=width**2,
            c=scale.to_rgba(levels[heard]),
            snap=False,
            edgecolors=INK,
            linewidths=width / 11 if width > _SMALL_DOT else 0,
            zorder=MARKS,
        )
        rim = (width + (2.2 if width > _SMALL_DOT else 0.5)) ** 2
        self._panel.axes.scatter(x, y, rim, "white", linewidths=0, snap=False, zorder=MARKS - 0.5)
        self.silences(points, levels, 8.0)

    def silences(self, points: Floats, levels: Floats, widest: float) -> None:
        """Draw a cross where nothing was heard."""
        self.points(points[levels == NOT_HEARD], SILENCE, 1.2 * self.room(points, widest))

    def sensors(self, points: Floats, ids: Sequence[int]) -> None:
        """Draw the sensors that have a position, with their ids where those fit."""
        placed = np.flatnonzero(np.isfinite(points).all(axis=1))
        self.points(points[placed], SENSOR, self.room(points[placed], SENSOR["ms"]))
        self.ids(points, ids)

    def ids(self, points: Floats, ids: Sequence[int]) -> None:
        """Write the sensors' ids, unless they are too dense to read."""
        placed = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(placed) <= _MOST_IDS and self.room(points[placed], 99) >= 7:
            self._reserve(points[placed], 0.03)
            for row in placed.tolist():
                self.label(points[row], str(ids[row] if ids else row), 7, beside=0.04)

    def routers(self, places: Mapping[str, Sequence[float]], named: bool = True) -> None:
        """Draw the transmitters whose position is known."""
        points = np.reshape(list(places.values()), (-1, 2))
        self.points(points, ROUTER, 0 if named else 7).set_path_effects(halo(2, INK))
        self._reserve(points, 0.06)
        for name, point in zip(places if named else (), points, strict=False):
            self.label(point, name, 9, beside=0.08, weight="bold")

    def found(self, locations: Sequence[Location], width: float = 0.0) -> None:
        """Draw where transmitters were found, each in the circle that likely holds it."""
        rows = np.reshape(locations, (-1, 3))
        self.points(rows[:, :2], FOUND, width)
        for centre, radius in zip(self._panel.local(rows[:, :2]), rows[:, 2], strict=True):
            circle = Circle(centre, radius, fill=False, ec=ROUTER["mfc"], lw=0.9, ls="--")
            self._panel.axes.add_artist(circle).set_zorder(MARKS - 1)

    def label(
        self, point: Floats, words: str, size: float, beside: float = 0.0, **style: Any
    ) -> None:
        """Write `words` on `point`, or `beside` inches from it, if there is room."""
        words = plain(words, _LONGEST_NAME)
        half = np.array([0.34 * len(words), 0.5]) * size / 72
        at, room = self._inches(point)[0], self._panel.size
        if not (words and (at >= 0).all() and (at <= room).all()):
            return
        sides = [(0, 1), (0, -1), (1, 0), (-1, 0)] if beside else [(0, 0), (0, 2), (0, -2)]
        for side in sides:
            centre = np.clip(at + (half + beside) * side, half, room - half)
            if self._claim(centre - half, centre + half):
                across, up = centre / room
                text = self._panel.axes.text(across, up, words, size=size, **style)
                text.set(ha="center", va="center_baseline", zorder=LABELS, path_effects=halo(2.2))
                text.set_transform(self._panel.axes.transAxes)
                return

    def room(self, points: Floats, widest: float) -> float:
        """Return the width in points of dots that seldom touch their neighbours."""
        if len(points) < 2:
            return widest
        inches = self._inches(points)
        gaps = np.asarray(KDTree(inches).query(inches, k=[2])[0])
        return float(np.clip(0.8 * 72 * np.median(gaps), min(2.6, widest), widest))

    def _inches(self, points: Floats) -> Floats:
        panel = self._panel
        low, high = np.array([panel.x[[0, -1]], panel.y[[0, -1]]]).T
        return (panel.local(points) - low) / (high - low) * panel.size

    def _reserve(self, points: Floats, reach: float) -> None:
        self._taken += [(*(at - reach), *(at + reach)) for at in self._inches(points)]

    def _claim(self, low: Iterable[float], high: Iterable[float]) -> bool:
        (left, bottom), (right, top) = low, high
        if any(a < right and left < c and b < top and bottom < d for a, b, c, d in self._taken):
            return False
        self._taken.append((left, bottom, right, top))
        return True
