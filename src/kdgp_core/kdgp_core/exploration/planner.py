"""Shortest paths round walls, by Dijkstra's algorithm on a lattice over the site."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.geometry.walls import Walls
from kdgp_core.kalman.grid import grid_points

_MAX_POINTS = 40_000
_ENTRIES_TRIED = 32


class Routes(NamedTuple):
    """Shortest paths from one position to every point of the lattice."""

    points: Floats  # (n, 2)
    lengths: Floats  # (n,), infinite where there is no way
    previous: Ints  # (n,), negative where a path begins

    def path_to(self, index: int) -> Floats:
        """Return the points on the way to point `index`, in order. Empty if there is no way."""
        chain = []
        while index >= 0 and np.isfinite(self.lengths[index]):
            chain.append(index)
            index = int(self.previous[index])
        return self.points[chain[::-1]]


class Planner:
    """The points that lie `clearance` from every wall and from the site's edge, and their links."""

    def __init__(self, bounds: tuple[float, ...], walls: Walls, clearance: float) -> None:
        self.bounds, self.walls = bounds, walls
        # A straight move between free points may cut a wall's end a little closer than they lie.
        self.least_gap = 0.8 * clearance
        low, high = np.add(bounds[:2], clearance), np.subtract(bounds[2:], clearance)
        sides = np.maximum(high - low, 0.0)
        spacing = max(clearance, math.sqrt(sides.prod() / _MAX_POINTS), sides.max() / _MAX_POINTS)
        x, y = map(np.linspace, low, high, np.ceil(sides / spacing).astype(int) + 1)
        lattice = grid_points(x, y)
        room = walls.distance(lattice)
        free = room >= clearance
        if not (sides.all() and free.any()):
            raise InputError(
                f"no place in {list(bounds)} is {clearance:g} from the walls and the edge; "
                "lower clearance"
            )
        self.points: Floats = lattice[free]
        self._tree = KDTree(self.points)
        self._graph = self._link(_adjacent(free.reshape(len(y), len(x))), room[free])

    def _link(self, pairs: Ints, room: Floats) -> csr_matrix:
        """Keep the pairs between which no wall stands."""
        starts, ends = self.points[pairs]
        lengths = np.hypot(*(ends - starts).T)
        clear = room[pairs[0]] - lengths >= self.least_gap
        clear[~clear] = self.walls.gap(starts[~clear], ends[~clear]) >= self.least_gap
        both_ways = tuple(np.hstack([pairs[:, clear], pairs[::-1, clear]]))
        return csr_matrix((np.tile(lengths[clear], 2), both_ways), shape=(len(room), len(room)))

    def entry(self, position: Floats) -> int:
        """Return the nearest point among those that `position` reaches with the most room."""
        nearest = np.ravel(self._tree.query(position, min(_ENTRIES_TRIED, len(self.points)))[1])
        gaps = np.minimum(self.walls.gap(position, self.points[nearest]), self.least_gap)
        return int(nearest[np.argmax(gaps >= 0.99 * gaps.max())])

    def routes_from(self, position: Floats) -> Routes:
        """Return the shortest paths from `position` (2,), which may lie anywhere."""
        entry = self.entry(position)
        [lengths], [previous] = dijkstra(self._graph, indices=[entry], return_predecessors=True)
        if self.walls.gap(position, self.points[entry])[0] == 0:  # shut in
            lengths[:] = np.inf
        return Routes(self.points, lengths, previous)


def _adjacent(free: NDArray[np.bool_]) -> Ints:
    """Return the pairs (2, m) of free points that touch, counted among the free points."""
    index = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    shifts = [
        (index[:, :-1], index[:, 1:]),
        (index[:-1], index[1:]),
        (index[:-1, :-1], index[1:, 1:]),
        (index[:-1, 1:], index[1:, :-1]),
    ]
    pairs = np.hstack([np.reshape(shift, (2, -1)) for shift in shifts])
    return pairs[:, pairs.min(axis=0) >= 0]
