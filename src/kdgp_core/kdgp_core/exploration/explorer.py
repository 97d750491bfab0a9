"""Chooses where a sensor goes next.

Each point p that it can reach scores

    ignorance(p) · ∏_c (1 - exp(-‖p - c‖² / (2 l²))) / (path length to p + 2 l)

l is the footprint of a reading. The claims c are the neighbours' goals and the sensor's own
position, where the ignorance is about to go anyway, and goals that it failed to reach.
"""

import functools
import math
from collections import deque

import numpy as np
from scipy.ndimage import map_coordinates

from kdgp_core.arrays import Floats
from kdgp_core.estimator.site_map import SiteMap
from kdgp_core.exploration.ignorance import ignorance
from kdgp_core.exploration.pilot import STOP, Pilot, Pose, Velocity
from kdgp_core.exploration.planner import Planner
from kdgp_core.exploration.steering import Steering
from kdgp_core.geometry.floor_plan import UNKNOWN
from kdgp_core.kalman.filter import GridMap

_DETOUR = 2.0  # footprints added to every path, so that the nearest point does not always win
_LOYALTY = 1.3  # a new goal must beat the present one by this factor, or the robot dithers
# A learnt length scale follows the path loss across the site, and claims that wide cover it all.
_FOOTPRINTS_ACROSS = 8
_USUAL_FOOTPRINT = 3.0  # metres, for a map that comes without its model
_FAILURES_KEPT = 16

_shared_planner = functools.lru_cache(maxsize=1)(Planner)  # by all explorers in one process


class Explorer:
    """Takes maps, neighbours' goals and poses, and returns velocities. The site is the map's."""

    def __init__(self, steering: Steering, rng: np.random.Generator | None = None) -> None:
        self._steering = steering
        self._rng = rng or np.random.default_rng()
        self._pilot: Pilot | None = None
        self._walls = steering.obstacles
        self._ignorance = np.empty(0)
        self._footprint = 0.0
        self._given_up: deque[Floats] = deque(maxlen=_FAILURES_KEPT)
        self._has_news = False
        self.neighbour_goals: Floats = np.empty((0, 2))

    @property
    def goal(self) -> Floats | None:
        """Where it is heading, if anywhere."""
        if self._pilot is None or self._pilot.goal is None:
            return None
        return np.asarray(self._pilot.planner.points[self._pilot.goal])

    def see(self, estimate: SiteMap | GridMap) -> None:
        """Take a new map. The next command reconsiders the goal."""
        steering = self._steering
        x, y = estimate.x, estimate.y
        bounds = float(x[0]), float(y[0]), float(x[-1]), float(y[-1])
        if self._pilot is None or self._pilot.planner.bounds != bounds:
            planner = _shared_planner(bounds, self._walls, steering.clearance)
            self._pilot = Pilot(planner, steering)
        cell = np.array([y[1] - y[0], x[1] - x[0]])
        places = (self._pilot.planner.points - bounds[:2])[:, ::-1] / cell
        if isinstance(estimate, SiteMap):
            grid = ignorance(estimate)
            length_scale = float(np.median([model.length_scale for model in estimate.models]))
            footprint = min(length_scale, math.sqrt(np.ptp(x) * np.ptp(y)) / _FOOTPRINTS_ACROSS)
        else:
            grid, footprint = estimate.variance, _USUAL_FOOTPRINT
        self._ignorance = map_coordinates(grid, places.T, order=1, mode="nearest")
        if plan := self._walls.plan:  # the outside of a SLAM map, which gaps in its walls lead to
            self._ignorance[plan.occupancy_at(self._pilot.planner.points) == UNKNOWN] *= 1e-9
        # Small enough that the site holds several.
        self._footprint = min(steering.footprint or footprint, max(np.ptp(x), np.ptp(y)) / 4)
        self._has_news = True

    def give_up(self) -> None:
        """Drop the goal, which something unknown blocks, and keep away from it."""
        if self._pilot and (goal := self.goal) is not None:
            self._given_up.append(goal)
            self._pilot.goal = None

    def command(self, pose: Pose) -> Velocity:
        """Return the velocity to hold until the next pose. Without a map it is zero."""
        if self._pilot is None:
            return STOP
        if self._pilot.goal is None or (self._has_news and not self._holds_out(self._pilot)):
            self._choose_goal(self._pilot, pose.position)
        self._has_news = False
        return self._pilot.command(pose)

    def _holds_out(self, pilot: Pilot) -> bool:
        """Toss a coin over a contested goal, or two robots give way in step for ever."""
        distances = np.hypot(*(self.neighbour_goals - pilot.planner.points[pilot.goal]).T)
        return bool((distances < self._footprint).any()) and self._rng.random() < 0.5

    def _choose_goal(self, pilot: Pilot, position: Floats) -> None:
        routes = pilot.planner.routes_from(position)
        footprint = self._footprint
        score = self._ignorance / (routes.lengths + _DETOUR * footprint)
        for claim in (*self.neighbour_goals, *self._given_up):
            score *= _unclaimed(routes.points, claim, footprint)
        nearby = _unclaimed(routes.points, position, footprint)
        if pilot.goal is not None:
            nearby[pilot.goal] = _LOYALTY  # nor does it lose its worth by coming near
        reachable = np.isfinite(routes.lengths)
        pilot.go_to(int(np.argmax(np.where(reachable, score * nearby, -np.inf))), routes)


def _unclaimed(points: Floats, claim: Floats, footprint: float) -> Floats:
    squared = ((points - claim) ** 2).sum(axis=1)
    return np.asarray(-np.expm1(-squared / (2 * footprint**2)))
