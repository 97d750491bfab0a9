"""The statistical model that all sensors of a swarm share.

    y = μ + f(x) + b + noise,   f(x) = Φ(x)ᵀw,   w ~ N(0, Λ),   Λ = diag S(λ_e)

b is the offset of one sensor at one position. From one step to the next, f and b keep a
share a = exp(-Δt / l_t) of their value.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError
from kdgp_core.kalman.basis import Basis, Pair
from kdgp_core.kalman.kernels import KERNELS, distances
from kdgp_core.kalman.sizing import Sizing
from kdgp_core.limits import (
    MAX_AUTOMATIC_BASIS_SIZE,
    MAX_BASIS_SIZE,
    MAX_LOG_TRANSMITTERS,
    MAX_PLACES,
    MAX_TRANSMITTERS,
    check_size,
    filter_bytes,
)

LEARNABLE = ("kernel", "mean", "signal_std", "length_scale", "offset_std", "noise_std")

_LEARNING_MARGIN = 0.25  # of the site's longer side, for a fix that strays past its edge
_USUAL_NOISE_SHARE = 0.15  # σ_n / σ_s; not the model's, so that stored statistics outlast an edit


def trend_for(unit: str) -> dict[str, str]:
    """Return the default that a field's unit implies. Levels such as -40 °C only look like dBm."""
    return {} if unit.strip().lower() in ("", "db", "dbm") else {"trend": "constant"}


@dataclass(frozen=True)
class Model(Params):
    """The site, the kernel and the noise."""

    bounds: tuple[float, ...] = param(
        (0.0, 0.0, 10.0, 10.0), "The site to map: x_min, y_min, x_max, y_max.", -1e9, 1e9
    )
    kernel: str = param("squared_exponential", "The spatial kernel.", choices=KERNELS)
    mean: float = param(0.0, "Prior mean μ of the field.", -1e12, 1e12)
    signal_std: float = param(4.0, "Prior standard deviation σ_s of the field.", 1e-12, 1e12)
    length_scale: float = param(1.0, "Length scale l, in the unit of the positions.", 1e-9, 1e9)
    noise_std: float = param(1.0, "Noise σ_n from one reading to the next.", 1e-12, 1e12)
    offsets: bool = param(
        True, "Give each sensor position a lasting offset. False is the paper's filter."
    )
    offset_std: float = param(0.0, "Standard deviation of that offset.", 0.0, 1e12)
    offset_radius: float = param(
        0.0, "A sensor that moves further than this gets a new offset. 0 means l/20.", 0.0
    )
    time_scale: float = param(0.0, "Time scale l_t in seconds. 0 is a field that stays.", 0.0)
    step_period: float = param(1.0, "Time Δt from one step to the next, in seconds.", 1e-3)
    basis_size: int = param(0, "Number E of basis functions. 0 chooses it.", 0)
    margin: float = param(0.0, "How far the basis's box reaches past the site. 0 chooses it.", 0.0)
    learn: tuple[str, ...] = param(
        (),
        "Parameters to learn from the readings, whatever they are set to.",
        choices=LEARNABLE,
    )
    transmitters: tuple[str, ...] = param(
        (),
        f"Names of up to {MAX_TRANSMITTERS} transmitters, or {MAX_LOG_TRANSMITTERS:,} in a log. "
        "Empty is one with no name.",
    )
    located: tuple[str, ...] = param((), "Names of the transmitters whose position is known.")
    locations: tuple[float, ...] = param((), "x, y of each of those, in metres.", -1e9, 1e9)
    floor: float = param(
        0.0, "Silence means a level below this. 0 takes it from the weakest heard.", -1e12, 1e12
    )
    max_places: int = param(
        0, "Readings are pooled into this many places at most. 0 chooses.", 0, MAX_PLACES
    )
    trend: str = param(
        "auto",
        "What a learnt mean is: a signal's path loss from a transmitter, in dBm and metres, or "
        "a constant. auto takes levels that look like dBm for a signal.",
        choices=("auto", "path_loss", "constant"),
    )

    @classmethod
    def learning(cls, values: Mapping[str, Any]) -> "Model":
        """Return the model that keeps these values, and learns the ones that they leave open."""
        return cls.pick({"learn": [name for name in LEARNABLE if name not in values], **values})

    def __post_init__(self) -> None:
        super().__post_init__()
        bounds = self.bounds
        if len(bounds) != 4 or bounds[0] >= bounds[2] or bounds[1] >= bounds[3]:
            raise InputError(
                f"bounds {list(bounds)} enclose no site; give x_min, y_min, x_max, y_max"
            )
        if self.noise_std < 1e-5 * self.signal_std:
            raise InputError(
                f"noise_std {self.noise_std:g} is too small for a stable filter; "
                f"set it to at least {1e-5 * self.signal_std:g}"
            )
        check_size("basis_size", self.basis_size, MAX_BASIS_SIZE, filter_bytes(self.basis_size, 0))
        object.__setattr__(self, "learn", tuple(n for n in LEARNABLE if n in self.learn))
        self._check_transmitters()

    def _check_transmitters(self) -> None:
        names = self.transmitters
        if len(names) > MAX_LOG_TRANSMITTERS:
            raise InputError(
                f"there are {len(names)} transmitters; keep at most {MAX_LOG_TRANSMITTERS}"
            )
        for listed in names, self.located:
            if twice := [name for name, count in Counter(listed).items() if count > 1]:
                raise InputError(f"transmitter {twice[0]!r:.60} is listed twice; rename one")
        if unknown := [name for name in self.located if name not in names]:
            raise InputError(f"located names {unknown[0]!r:.60}; add it to transmitters")
        if len(self.locations) != 2 * len(self.located):
            raise InputError(
                f"locations has {len(self.locations)} numbers for {len(self.located)} located "
                "transmitter(s); give x, y for each"
            )

    @property
    def names(self) -> tuple[str, ...]:
        """One name for each level of a reading."""
        return self.transmitters or ("",)

    @property
    def known_positions(self) -> dict[str, tuple[float, float]]:
        """Where the located transmitters are, by name."""
        pairs = zip(self.locations[::2], self.locations[1::2], strict=True)
        return dict(zip(self.located, pairs, strict=True))

    @property
    def is_papers(self) -> bool:
        """Whether the paper's filter can carry it: all given, for one transmitter at no place."""
        return not (self.learn or self.located or len(self.transmitters) > 1)

    @property
    def uses_filter(self) -> bool:
        """Whether the solver is the paper's filter, one for each transmitter, or the batch GP."""
        return self.is_papers or bool(self.time_scale and not self.learn)

    @cached_property
    def of_one_transmitter(self) -> "Model":
        """The model that each of those filters runs."""
        return self if self.is_papers else replace(self, transmitters=(), located=(), locations=())

    @property
    def extent(self) -> float:
        """The site's longer side."""
        return max(self.bounds[2] - self.bounds[0], self.bounds[3] - self.bounds[1])

    @property
    def box(self) -> tuple[Pair, Pair]:
        """The centre and half-widths of the area in which readings are accepted."""
        if not self.learn:
            return self.basis.centre, self.basis.half_widths
        centre, (half_x, half_y) = self._site
        margin = self.margin or _LEARNING_MARGIN * self.extent
        return centre, (half_x + margin, half_y + margin)

    @cached_property
    def basis(self) -> Basis:
        """The basis, on a box around the site."""
        size = self.basis_size or min(self._sizing.needed(), MAX_AUTOMATIC_BASIS_SIZE)
        return Basis(self._site[0], self._sizing.half_widths_for(size), size)

    @cached_property
    def weight_std(self) -> Floats:
        """√Λ, shaped (E,)."""
        density = KERNELS[self.kernel].spectral_density(
            self.length_scale**2 * self.basis.eigenvalues
        )
        return self.signal_std * self.length_scale * np.sqrt(density)

    @property
    def persistence(self) -> float:
        """The share a of the field that lasts from one step to the next."""
        return math.exp(-self.step_period / self.time_scale) if self.time_scale else 1.0

    @property
    def memory(self) -> float:
        """The weight that a place's readings keep per step, as in a Kalman filter of that place."""
        return math.exp(-math.sqrt(1 - self.persistence**2) / _USUAL_NOISE_SHARE)

    @property
    def receiver_variance(self) -> float:
        """How far a receiver's long-run mean lies from the field: the variance of b."""
        return self.offset_std**2 if self.offsets else 0.0

    def features(self, points: Floats) -> Floats:
        """Return Φ(x)ᵀ√Λ, shaped (n, E): the basis for weights with a unit prior."""
        return self.basis(points) * self.weight_std

    def missed_variance(self, captured: Floats) -> Floats:
        """Return k(x, x) - Φ(x)ᵀΛΦ(x) from its second term, or zeros in the paper's filter."""
        if not self.offsets:
            return np.zeros_like(captured)
        return np.maximum(self.signal_std**2 - captured, 0.0)

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """Return the exact spatial kernel between two sets of points, shaped (n, m)."""
        distance = distances(first, second) / self.length_scale
        return self.signal_std**2 * KERNELS[self.kernel].correlation(distance)

    def warning(self) -> str:
        """Say so if this model's maps will be poorer than they seem; empty if they will not."""
        if self.time_scale and self.learn:
            return (
                "a changing field whose model is learnt gets intervals that are too narrow; "
                "record some readings, and give the sensors the model from `kdgp fit`"
            )
        return self.basis_warning()

    def basis_warning(self) -> str:
        """Say so if the basis is too coarse for the length scale; empty if it is not."""
        if not self.uses_filter or self.basis.size >= self._sizing.needed(slack=5):
            return ""
        needed = self._sizing.needed()
        fix = "" if needed <= MAX_BASIS_SIZE else ", so map a smaller site or raise length_scale"
        return (
            f"{self.basis.size} basis functions blur detail at length_scale "
            f"{self.length_scale:.3g} on this site; full accuracy needs basis_size {needed}{fix}"
        )

    @property
    def _site(self) -> tuple[Pair, Pair]:
        """The centre and half-widths of the bounds."""
        x_min, y_min, x_max, y_max = self.bounds
        centre = (x_min + x_max) / 2, (y_min + y_max) / 2
        return centre, ((x_max - x_min) / 2, (y_max - y_min) / 2)

    @property
    def _sizing(self) -> Sizing:
        return Sizing(
            KERNELS[self.kernel],
            self.length_scale,
            site=self._site[1],
            noise_share=(self.receiver_variance + self.noise_std**2) / self.signal_std**2,
            margin=self.margin,
        )
