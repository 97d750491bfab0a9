"""A field drawn from a model's exact kernel, as a sum of plane waves.

    f(x, t) = μ + Σ_m A_m cos(ω_m·x + η_m t + φ_m)

The wave vectors ω follow the kernel's spectral density, and the frequencies η the Cauchy law,
which is the spectrum of exp(-|Δt| / l_t). By Bochner's theorem the covariance over draws is the
space-time kernel itself. There is no box and no cut-off, so nothing favours the filter's basis.
"""

import math

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.kalman.kernels import KERNELS
from kdgp_core.model import Model

_WAVES = 4096
_WAVES_AT_ONCE = 512


class RandomField:
    """One draw, defined everywhere and at every step."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._mean = model.mean
        self._corner = np.array(model.bounds[:2])
        self._amplitudes = rng.rayleigh(model.signal_std / math.sqrt(_WAVES), _WAVES)
        self._phases = rng.uniform(0, 2 * np.pi, _WAVES)
        rate = model.step_period / model.time_scale if model.time_scale else 0.0
        self._frequencies = rate * rng.standard_cauchy(_WAVES)
        self._wave_vectors = rng.standard_normal((2, _WAVES)) / model.length_scale
        freedom = 2 * KERNELS[model.kernel].smoothness
        if math.isfinite(freedom):  # a Matérn spectrum is Student's t
            self._wave_vectors /= np.sqrt(rng.chisquare(freedom, _WAVES) / freedom)
        self._latest: tuple[tuple[int, bytes], Floats] | None = None

    def at(self, step: int, points: Floats) -> Floats:
        """Return the values at `points` (n, 2)."""
        # Fixed sensors in a field that stays ask the same at every step.
        question = (step if self._frequencies.any() else 0, points.tobytes())
        if self._latest is None or self._latest[0] != question:
            values = np.full(len(points), self._mean)
            for amplitudes, vectors, phases in self._batches(step):
                values += np.cos((points - self._corner) @ vectors + phases) @ amplitudes
            self._latest = question, values
        return self._latest[1].copy()

    def on_grid(self, step: int, x: Floats, y: Floats) -> Floats:
        """Return the values on a grid, shaped (y, x). A plane wave factors by axis."""
        values = np.full((len(y), len(x)), self._mean)
        for amplitudes, vectors, phases in self._batches(step):
            along_x = np.outer(vectors[0], x - self._corner[0])
            along_y = np.outer(y - self._corner[1], vectors[1]) + phases
            values += (amplitudes * np.cos(along_y)) @ np.cos(along_x)
            values -= (amplitudes * np.sin(along_y)) @ np.sin(along_x)
        return values

    def _batches(self, step: int) -> list[tuple[Floats, Floats, Floats]]:
        phases = (self._phases + step * self._frequencies) % (2 * np.pi)
        parts = (slice(m, m + _WAVES_AT_ONCE) for m in range(0, _WAVES, _WAVES_AT_ONCE))
        return [(self._amplitudes[p], self._wave_vectors[:, p], phases[p]) for p in parts]
