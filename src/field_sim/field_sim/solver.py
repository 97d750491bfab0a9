"""A conservative finite-difference solver for convection and diffusion on a square.

    ∂f/∂t + ∇·(u f) = ∇·(D ∇f) + C,   f = 0 on the edge

Values are cell averages shaped (y, x). What leaves a cell through a face enters its neighbour.
The flux between values a distance h apart is Scharfetter and Gummel's,

    J = (D/h) (B(-Pe) f_before - B(Pe) f_after),   Pe = u h / D,   B(z) = z / (e^z - 1),

which is of second order, and turns into upwinding where central differences would oscillate.
Euler steps shorter than the time in which any cell empties keep f ≥ 0, and so are stable.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import dia_array
from scipy.special import exprel

from kdgp_core.arrays import Floats

Velocity = Callable[[Floats, Floats, float], tuple[Floats, Floats]]
Diffusivity = Callable[[Floats, Floats], Floats]

_SAFETY = 0.95


class ConvectionDiffusion:
    """The equation on [0, side]², with `velocity(x, y, t)` for u and `diffusivity(x, y)` > 0."""

    def __init__(
        self, side: float, cells: int, velocity: Velocity, diffusivity: Diffusivity
    ) -> None:
        self.edges = np.linspace(0, side, cells + 1)
        self.centres = (self.edges[:-1] + self.edges[1:]) / 2
        self._width = side / cells
        self._velocity = velocity
        self._diffusivity = diffusivity

    def advance(self, field: Floats, source: Floats, start: float, duration: float) -> Floats:
        """Return `field` after `duration`, with u held at its value halfway through."""
        rates = self._rates(start + duration / 2)
        count = max(math.ceil(duration * -rates.diagonal().min() / _SAFETY), 1)
        euler = rates * (duration / count)
        euler.setdiag(1 + euler.diagonal())
        values, added = field.ravel(), source.ravel() * (duration / count)
        for _ in range(count):
            values = euler @ values
            values += added
        return values.reshape(field.shape)

    def _rates(self, time: float) -> dia_array:
        """Return A in df/dt = A f + C. Column i says where the content of cell i goes."""
        east, west = self._outflows(0, time)
        north, south = (rate.T for rate in self._outflows(1, time))
        leaving = east + west + north + south
        east[:, -1] = west[:, 0] = 0  # off the edge, not into the next row
        cells = len(self.centres)
        diagonals = np.reshape([north, east, -leaving, west, south], (5, -1))
        return dia_array((diagonals, [-cells, -1, 0, 1, cells]), shape=(cells**2, cells**2))

    def _outflows(self, axis: int, time: float) -> tuple[Floats, Floats]:
        """Return each cell's rates of loss up and down `axis`, shaped (across, along)."""
        along, across = np.meshgrid(self.edges, self.centres)
        x, y = (across, along) if axis else (along, across)
        gaps = np.diff(self.centres, prepend=self.edges[0], append=self.edges[-1])
        conductance = self._diffusivity(x, y) / gaps
        peclet = self._velocity(x, y, time)[axis] / conductance
        up, down = (conductance / exprel(z) / self._width for z in (-peclet, peclet))
        return up[:, 1:], down[:, :-1]
