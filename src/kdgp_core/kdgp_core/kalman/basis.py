"""The Hilbert-space basis: the Laplacian's eigenfunctions on a rectangle.

    φ_e(x) = ∏_d sin(j_ed θ_d) / √L_d,   θ_d = π (x_d - c_d + L_d) / (2 L_d)
    λ_e = Σ_d (π j_ed / (2 L_d))²

for a box with centre c and half-widths L.
"""

import math

import numpy as np

from kdgp_core.arrays import Floats, Ints

Pair = tuple[float, float]


class Basis:
    """The `size` eigenfunctions with the smallest λ, ordered by (j₁, j₂)."""

    def __init__(self, centre: Pair, half_widths: Pair, size: int) -> None:
        self.centre = centre
        self.half_widths = half_widths
        self.size = size
        self.indices = _lowest_pairs(half_widths[0] / half_widths[1], size)  # (E, 2)
        self.orders = (int(self.indices[:, 0].max()), int(self.indices[:, 1].max()))
        self.eigenvalues = ((np.pi * self.indices / (2 * np.array(half_widths))) ** 2).sum(axis=1)

    def __call__(self, points: Floats) -> Floats:
        """Return Φ at `points` (n, 2), shaped (n, E)."""
        along_x, along_y = (self.sines(d, self.angles(d, points[:, d])) for d in (0, 1))
        return along_x[:, self.indices[:, 0] - 1] * along_y[:, self.indices[:, 1] - 1]

    def angles(self, axis: int, coordinates: Floats) -> Floats:
        """Return θ, which runs from 0 to π across the box."""
        return (coordinates - self.centre[axis]) * (np.pi / 2 / self.half_widths[axis]) + np.pi / 2

    def sines(self, axis: int, angles: Floats) -> Floats:
        """Return one axis's factor of φ for j = 1 … J, shaped (n, J)."""
        phases = np.outer(angles, np.arange(1, self.orders[axis] + 1))
        return np.sin(phases) / math.sqrt(self.half_widths[axis])

    def table(self, weights: Floats) -> Floats:
        """Lay `weights` (..., E) out by index pair, as (..., J₂, J₁) with zeros in the gaps."""
        table = np.zeros((*weights.shape[:-1], self.orders[1], self.orders[0]))
        table[..., self.indices[:, 1] - 1, self.indices[:, 0] - 1] = weights
        return table

    def contains(self, points: Floats) -> np.ndarray:
        """Tell for each point whether it lies in the box."""
        return np.asarray((np.abs(points - self.centre) <= self.half_widths).all(axis=1))


def count_below(half_widths: Pair, eigenvalue: float) -> int:
    """Count the eigenfunctions whose λ is at most `eigenvalue`."""
    short, long = (2 * half * math.sqrt(eigenvalue) / math.pi for half in sorted(half_widths))
    if short > 10_000:
        return int(math.pi / 4 * short * long)
    rows = np.arange(1, int(short) + 1)
    return int(np.floor(long * np.sqrt(1 - (rows / short) ** 2)).sum())


def _lowest_pairs(aspect: float, size: int) -> Ints:
    # A pair with j₁·j₂ > E has more than E pairs at or below it, so it cannot be among them.
    counts = size // np.arange(1, size + 1)
    first = np.repeat(np.arange(1, size + 1), counts)
    second = np.concatenate([np.arange(1, count + 1) for count in counts])
    # Plain IEEE products and a stable sort: every machine breaks ties the same way.
    rank = first * first + second * second * (aspect * aspect)
    chosen = np.sort(np.argsort(rank, kind="stable")[:size])
    return np.column_stack([first[chosen], second[chosen]])
