"""Chooses the box and the number of basis functions.

The basis errs in two ways: it misses the variance above its highest frequency, and the box's
edge pins the field to zero. One tolerance, a share of σ_s², bounds both.
"""

from dataclasses import dataclass

from kdgp_core.kalman.basis import Pair, count_below
from kdgp_core.kalman.kernels import Kernel

_TOLERANCES = [0.08 / 2 ** (rung / 2) for rung in range(40)]


@dataclass(frozen=True)
class Sizing:
    """`site` holds half-widths, and `noise_share` a reading's own variance over σ_s²."""

    kernel: Kernel
    length_scale: float
    site: Pair
    noise_share: float
    margin: float  # 0 chooses it

    def needed(self, slack: float = 1) -> int:
        """Return the E whose error is small beside the noise, or `slack` times that."""
        tolerance = min(max(self.noise_share / 100, self.kernel.finest_tolerance), 0.005)
        return self._size(slack * tolerance)

    def half_widths_for(self, size: int) -> Pair:
        """Return the box that balances the two errors for `size` functions."""
        affordable = [tolerance for tolerance in _TOLERANCES if self._size(tolerance) <= size]
        return self._half_widths(min(affordable, default=_TOLERANCES[0]))

    def _half_widths(self, tolerance: float) -> Pair:
        # The edge mirrors the field with a change of sign, so the images must be out of reach.
        margin = self.margin or self.kernel.reach(tolerance / 2) * self.length_scale / 2
        return self.site[0] + margin, self.site[1] + margin

    def _size(self, tolerance: float) -> int:
        cutoff = self.kernel.cutoff(tolerance) / self.length_scale**2
        return max(count_below(self._half_widths(tolerance), cutoff), 1)
