"""All that a picture of a site can show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Bools, Floats
from kdgp_core.estimator import Location, SiteMap
from kdgp_core.geometry.floor_area import on_floor
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.kalman.filter import GridMap
from kdgp_core.kalman.grid import grid_points
from kdgp_core.settings import Display
from kdgp_survey import Survey

_USUAL_DBM = -150.0, -20.0
_MOST_PLACES, _POOLS_ACROSS = 2500, 200


class Frame(NamedTuple):
    """The swarm at one step. `truth` is shaped (y, x), and `links` are rows of `positions` (n, 2).

    A sensor whose position is NaN is left out.
    """

    step: int
    estimate: GridMap
    truth: Floats | None
    positions: Floats
    links: Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Scene:
    """`names` are the transmitters', and `links` are rows of `sensors` (n, 2).

    `truth` is the strongest transmitter's, shaped (y, x). `threshold_source` is None if the
    display's `coverage_threshold` does not suit the field.
    """

    maps: SiteMap
    names: Sequence[str]
    display: Display
    title: str
    step: int = 0
    length_unit: str = ""
    sensors: Floats = field(default_factory=lambda: np.empty((0, 2)))
    sensor_ids: Sequence[int] = ()  # empty numbers them from 0
    links: Sequence[tuple[int, int]] = ()
    routers: Mapping[str, Sequence[float]] = field(default_factory=dict)
    plan: FloorPlan | None = None
    walls: Sequence[float] = ()
    truth: Floats | None = None
    survey: Survey | None = None
    threshold_source: str | None = "given"
    locations: Mapping[str, Location] = field(default_factory=dict)  # as the estimate has them
    known: Floats | None = None  # of the ground, where the maps are of transmitters to come

    @cached_property
    def strongest(self) -> GridMap:
        """The strongest level, which takes a while for hundreds of transmitters."""
        return self.maps.strongest()

    @cached_property
    def dead_chance(self) -> Floats:
        """Each cell's chance of being dead, at the display's threshold."""
        return self.maps.dead_chance(self.display.coverage_threshold)

    @property
    def frame(self) -> Frame:
        """The strongest level and the network."""
        return Frame(self.step, self.strongest, self.truth, self.sensors, self.links)

    @cached_property
    def is_signal(self) -> bool:
        """Whether the field is a signal strength."""
        unit = self.display.unit.strip().lower()
        if unit == "dbm" or self.display.coverage_threshold != Display.coverage_threshold:
            return True
        if self.threshold_source is None and self.survey and not self.survey.radio:
            return False  # the log's own names say more than its levels do
        low, high = _USUAL_DBM
        return unit in ("", "db") and bool(low < np.median(self.maps.means) < high)

    @property
    def has_dead_zones(self) -> bool:
        """Whether the field is a signal strength with a threshold that suits it."""
        return self.is_signal and self.threshold_source is not None

    @cached_property
    def on_floor(self) -> Bools:
        """Which cells (y, x) are on the plan's floor. With no plan, or one that lies apart, all."""
        x, y = self.maps[:2]
        if self.plan:
            places = np.vstack([self.sensors, *([self.survey.positions] if self.survey else ())])
            places = places[np.isfinite(places).all(axis=1)]
            cells = on_floor(self.plan, places, grid_points(x, y), x[1] - x[0])
            if cells.any():
                return cells.reshape(len(y), len(x))
        return np.ones((len(y), len(x)), dtype=bool)

    @cached_property
    def mapped(self) -> Bools:
        """Which cells (y, x) are on the floor, and near enough to readings to tell of."""
        return self.serving_knowledge() >= 0.5

    def knowledge(self) -> Floats:
        """Return 1 where a map is known, and 0 where it is its prior or off the floor.

        It is shaped (transmitter, y, x).
        """
        own = self.maps.knowledge(self.is_signal) * self.on_floor
        return own if self.known is None else np.maximum(own, self.known)

    def serving_knowledge(self) -> Floats:
        """Return the `knowledge` of the strongest transmitter at each cell."""
        if self.known is not None:
            return self.known
        return self.maps.serving_knowledge(self.is_signal) * self.on_floor

    def known_share(self) -> float:
        """Return the share of the floor that the readings tell of."""
        return float(self.mapped[self.on_floor].mean())

    def dead_share(self) -> float | None:
        """Return the share of the mapped area that is more likely dead than not, if any."""
        dead = self.dead_chance > 0.5
        return float(dead[self.mapped].mean()) if self.mapped.any() else None

    def places(self) -> tuple[Floats, Floats]:
        """Return the survey's places and their levels. Too many to draw are pooled into cells."""
        if self.survey is None:
            return np.empty((0, 2)), np.empty((0, len(self.names)))
        positions, levels = self.survey.place_levels()
        cell = np.ptp(positions, axis=0).max() / _POOLS_ACROSS
        while len(positions) > _MOST_PLACES:
            pooled = replace(self.survey, positions=cell * np.rint(positions / cell), levels=levels)
            positions, levels = pooled.place_levels()
            cell *= 1.4
        return positions, levels


def drawn_links(positions: Floats, links: Sequence[tuple[int, int]]) -> tuple[Floats, int]:
    """Return each link once as its two ends (n, 2, 2), and how many sensors have a position."""
    points = np.reshape(positions, (-1, 2))
    placed = np.asarray(np.isfinite(points).all(axis=1))
    pairs = np.unique(np.sort(np.array(links, dtype=int).reshape(-1, 2)), axis=0)
    return points[pairs[placed[pairs].all(axis=1)]], int(placed.sum())
