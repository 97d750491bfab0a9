"""Who hears whom."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from kdgp_core.arrays import as_points
from kdgp_core.errors import InputError

_USUAL_NEIGHBOURS = 5


def neighbours_within(positions: ArrayLike, radio_range: float) -> list[tuple[int, ...]]:
    """List, for each position, the indices of the others within range."""
    points = as_points(positions)
    in_range = cdist(points, points) <= radio_range
    np.fill_diagonal(in_range, False)
    return [tuple(np.flatnonzero(row).tolist()) for row in in_range]


def shortest_connecting_range(positions: ArrayLike) -> float:
    """Return the range below which the swarm falls apart."""
    points = np.unique(as_points(positions), axis=0)
    return float(minimum_spanning_tree(cdist(points, points)).max())


def connecting_range(positions: ArrayLike) -> float:
    """Return a range that connects the swarm and gives most sensors five neighbours."""
    points = as_points(positions)
    nearest = np.sort(cdist(points, points), axis=1)
    usual = np.median(nearest[:, min(_USUAL_NEIGHBOURS, len(points) - 1)])
    return 1.01 * max(float(usual), shortest_connecting_range(points)) or 1.0


def require_connected(neighbours: Mapping[int, Sequence[int]], fix: str) -> None:
    """Refuse a swarm that its links do not connect. Both ends of each link must list it."""
    first = min(neighbours)
    reached, frontier = {first}, [first]
    while frontier:
        sensor = frontier.pop()
        found = [n for n in neighbours[sensor] if n not in reached]
        reached.update(found)
        frontier += found
    if cut_off := sorted(set(neighbours) - reached):
        raise InputError(
            f"the swarm is disconnected: {len(cut_off)} of {len(neighbours)} sensors, such as "
            f"sensor {cut_off[0]}, cannot reach sensor {first}; {fix}"
        )
