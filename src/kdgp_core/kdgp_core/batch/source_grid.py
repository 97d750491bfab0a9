"""A grid of a source's candidate positions, whose rows and columns gather where it is likely."""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.batch.observations import Observations
from kdgp_core.batch.path_loss import usual_length
from kdgp_core.kalman.kernels import squared_distances

_SIDE = 12  # candidates along each axis; twice as many change no score by 1%
_SAMPLES = 24  # positions that stand for the posterior on a map
_PARTS = 3  # of a cell along each axis, as a source may be anywhere in it
_LOUDER = 5.0  # dB by which a place must be louder to be e times as likely beside the source
_LOUDEST = -20.0  # dBm; a level above it says no more of where the source is
# How far the site's own transmitter may be from the loud places, and outside the survey. They are
# in lengths of the shadowing, which is 10 m on a floor and 30 m outdoors.
_FROM_LOUD, _OUTSIDE = 3.0, 1.5
_NEIGHBOUR = 2.0  # the same for a neighbour's, in sides of the site
_GATHERED = 0.7  # of the rows follow the posterior. The rest keep its tails in view.

# A Fibonacci lattice. Its odd shift keeps the points off the gap between two equal modes.
_LATTICE = (np.arange(_SAMPLES) + 0.4503) / _SAMPLES, (np.arange(_SAMPLES) * 0.618034 + 0.3) % 1


class Location(NamedTuple):
    """A transmitter is within `radius` of (x, y) with a chance of 95%."""

    x: float
    y: float
    radius: float


class SourceGrid:
    """The prior is a heavy-tailed hump round each loud place, and falls off outside the survey.

    Half of it is for the site's own transmitters, and half for its neighbours'. One width for both
    would push the first out of the building, and be too sure that the second are near.
    """

    def __init__(self, seen: Observations, trust: Floats) -> None:
        heard = ~seen.silent
        level, self._places = np.minimum(seen.level[heard], _LOUDEST), seen.position[heard]
        self._weights = trust[heard] ** 2 * np.exp((level - level.max()) / _LOUDER)
        self._weights /= self._weights.sum()
        self._box = seen.surveyed
        length = usual_length(seen.surveyed)
        far = _NEIGHBOUR * length**2  # that square is about the site's side
        self._widths = np.array([_FROM_LOUD * length, far])[:, None, None]
        self._margins = np.array([_OUTSIDE * length, far])[:, None]
        self._first = [self._first_edges(axis) for axis in (0, 1)]
        self._edges = list(self._first)

    def nodes(self) -> tuple[Floats, Floats]:
        """Return the cells' centres (n, 2), and the log of their prior shares."""
        x, y = ((edges[1:] + edges[:-1]) / 2 for edges in self._edges)
        nodes = np.column_stack([x.repeat(_SIDE), np.tile(y, _SIDE)])
        humps = 1 / (1 + squared_distances(nodes, self._places) / self._widths**2)
        shares = (humps * np.sqrt(humps)) @ self._weights
        outside = np.square(nodes - np.clip(nodes, *self._box)).sum(axis=1)
        outside = outside / self._margins**2
        shares *= np.outer(*map(np.diff, self._edges)).ravel() / (1 + outside) ** 2
        return nodes, np.log((shares / shares.sum(axis=1, keepdims=True)).mean(axis=0))

    def adapt(self, weights: Floats) -> None:
        """Move the edges so that each row and each column holds more equal `weights`."""
        even = np.linspace(0, 1, _SIDE + 1)
        for axis, (first, edges) in enumerate(zip(self._first, self._edges, strict=True)):
            shares = np.convolve(_table(weights).sum(axis=1 - axis), [1, 2, 1], "same")
            knots = np.sort(np.append(first, edges))
            below = _GATHERED * np.interp(knots, edges, _cumulative(shares))
            below += (1 - _GATHERED) * np.interp(knots, first, even)
            self._edges[axis] = np.interp(even, below, knots)

    def sample(self, weights: Floats) -> Floats:
        """Return equally likely positions, which move smoothly with the `weights`."""
        table, cells = _table(weights), np.arange(_SIDE + 1)
        across = np.interp(_LATTICE[0], _cumulative(table.sum(axis=1)), cells)
        columns = np.maximum(1 - np.abs(across[:, None] - 0.5 - cells[:-1]), 0) @ table
        up = [
            np.interp(at, _cumulative(one), cells)
            for at, one in zip(_LATTICE[1], columns, strict=True)
        ]
        x, y = self._edges
        return np.column_stack([np.interp(across, cells, x), np.interp(up, cells, y)])

    def location(self, weights: Floats) -> Location:
        """Return the posterior's median along each axis, which no far-off cell can drag away."""
        table, cells = _table(weights), np.arange(_SIDE + 1)
        x, y = (
            float(np.interp(0.5, _cumulative(table.sum(axis=1 - axis)), edges))
            for axis, edges in enumerate(self._edges)
        )
        within = (np.arange(_PARTS * _SIDE) + 0.5) / _PARTS
        across, up = (np.interp(within, cells, edges) for edges in self._edges)
        apart = np.hypot(across[:, None] - x, up - y).ravel()
        order, shares = np.argsort(apart), table.repeat(_PARTS, 0).repeat(_PARTS, 1).ravel()
        return Location(x, y, float(np.interp(0.95, _cumulative(shares[order])[1:], apart[order])))

    def _first_edges(self, axis: int) -> Floats:
        """Return quantiles of the narrower humps, out to the wider ones' width past the survey."""
        places, (low, high) = self._places[:, axis], self._box[:, axis]
        narrow, wide = self._widths.ravel()
        fine = np.linspace(low - wide, high + wide, 65)
        below = np.arctan((fine[:, None] - places) / narrow) @ self._weights
        return np.interp(np.linspace(below[0], below[-1], _SIDE + 1), below, fine)


def _table(weights: Floats) -> Floats:
    """Return the weights by x and y. They are level where the constant has taken all."""
    return weights.reshape(_SIDE, _SIDE) + 1e-12


def _cumulative(shares: Floats) -> Floats:
    return np.append(0.0, np.cumsum(shares)) / shares.sum()
