"""Exact distances to a floor plan's occupied cells, at a cost that hardly depends on their number.

The cell edges between wall and room are kept in a k-d tree. A move is sampled every few cells.
The edges nearest to the samples bound its gap, and only edges within that bound are measured.
"""

import itertools

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan, look_up
from kdgp_core.geometry.segments import Plane, as_plane, between

MAX_EDGES = 3_000_000

_STRIDE = 8.0  # cells between samples
_MOST_STRIDES = 1000  # a longer move takes longer strides
_MOVES_AT_ONCE = 2000


class Outline:
    """The edges of a plan that has occupied cells. Inside, lengths are in cells."""

    def __init__(self, plan: FloorPlan) -> None:
        from scipy.spatial import KDTree  # 7 MB that only those with a plan need

        self._plan = plan
        padded = np.pad(plan.occupied, 1)
        level = padded[1:, 1:-1] != padded[:-1, 1:-1]
        upright = padded[1:-1, 1:] != padded[1:-1, :-1]
        counts = np.count_nonzero(level), np.count_nonzero(upright)
        if sum(counts) > MAX_EDGES:
            raise InputError(
                f"the floor plan's walls have over {MAX_EDGES:,} pixel edges; "
                "erase its hatching and noise, or scale it down"
            )
        corners = np.vstack([np.argwhere(level), np.argwhere(upright)])[:, ::-1]
        self._from = as_plane(corners.astype(float))
        self._to = self._from + np.repeat([1, 1j], counts)
        self._tree = KDTree(_points((self._from + self._to) / 2), balanced_tree=False)

    def gap(self, first: Plane, last: Plane) -> Floats:
        """Return how near each move comes to an occupied cell, in metres: 0 if it touches one."""
        first, last = (as_plane(self._plan.to_cells(_points(end))) for end in (first, last))
        gaps = np.zeros(len(last))
        finite = np.flatnonzero(np.isfinite(first + last))
        for at in range(0, len(finite), _MOVES_AT_ONCE):
            rows = finite[at : at + _MOVES_AT_ONCE]
            # Most long moves plainly run into a wall, which is much cheaper to see.
            samples, _, begins = _sample(first[rows], last[rows], 1.0)
            rows = rows[~np.logical_or.reduceat(look_up(self._plan.occupied, samples, 0), begins)]
            if len(rows):
                gaps[rows] = self._gap(first[rows], last[rows])
        return np.where(gaps > 1e-9, gaps, 0.0) * self._plan.resolution

    def _gap(self, first: Plane, last: Plane) -> Floats:
        samples, move, begins = _sample(first, last, _STRIDE)
        stride = np.abs(last - first) / np.maximum(np.bincount(move) - 1, 1)

        def measure(moves: Ints, edges: Ints) -> Floats:
            return between(first[moves], last[moves], self._from[edges], self._to[edges])

        to_middle, nearest = self._tree.query(samples)
        gaps = np.minimum.reduceat(measure(move, np.asarray(nearest)), begins)
        # The middle of a nearer edge would lie within this reach of some sample.
        reach = (np.hypot(gaps, stride / 2) + 0.5)[move]
        unsure = (gaps[move] > 0) & (to_middle <= reach)
        found = self._tree.query_ball_point(samples[unsure], reach[unsure], return_sorted=False)
        moves = np.repeat(move[unsure], [len(edges) for edges in found])
        edges = np.fromiter(itertools.chain.from_iterable(found), int, len(moves))
        np.minimum.at(gaps, moves, measure(moves, edges))
        return gaps


def _sample(first: Plane, last: Plane, stride: float) -> tuple[Floats, Ints, Ints]:
    """Return points from end to end of each move, the move of each, and each move's first."""
    strides = np.minimum(np.ceil(np.abs(last - first) / stride), _MOST_STRIDES).astype(int)
    move = np.repeat(np.arange(len(first)), strides + 1)
    begins = np.cumsum(strides + 1) - strides - 1
    step = (last - first) / np.maximum(strides, 1)
    return _points(first[move] + (np.arange(len(move)) - begins[move]) * step[move]), move, begins


def _points(plane: Plane) -> Floats:
    return np.column_stack([plane.real, plane.imag])
