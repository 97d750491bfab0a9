"""What is known of each transmitter before any scale is learnt: its data, and weak priors.

    y = m(x) + F(x)ᵀβ + f(x) + b + c + noise,   β ~ N(0, I)

F is a constant and, for a transmitter at a known place, the logarithm of the distance to it.
b is a place's own offset, and c one that a moving receiver keeps for a stretch of its track.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence.layers import Layer
from kdgp_core.evidence.table import cell_codes
from kdgp_core.evidence.tally import COUNT, LAST, MEAN, SCATTER, SILENCES
from kdgp_core.kalman.kernels import distances
from kdgp_core.model import Model

_JITTER = 1e-9  # of each prior variance, keeps the covariance definite
_POWER, _POWER_STD = -40.0, 12.0  # dBm at 1 m
_EXPONENT, _EXPONENT_STD = 3.5, 1.0
_HEIGHT = 1.5  # metres between a transmitter and a receiver right beside it
_USUAL_FLOOR = -100.0
_SPREAD_SHARE = 0.1  # of the level, while too few places show the spread
_GUESS_PLACES = 5
_AREA_BITS = 16  # about ten areas along the site
_NOISE_SHARE = 0.15  # of the spread, until a place has been read twice
_MEAN_SPREADS = 2.0
_NEIGHBOURS, _LASTING_LOOKS, _BACKED_MISS = 3, 3, 1e-12
_RARELY_HEARD = 0.0201
_MISS, _SINGLE_MISS = 0.01, 0.1  # chances that a lasting silence, or just one, means nothing


class Trend(NamedTuple):
    """The prior of the mean."""

    level: float
    level_std: float
    position: tuple[float, float] | None = None

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """Return m (n,) and F (n, 2)."""
        features = np.zeros((len(points), 2))
        features[:, 0] = self.level_std
        if self.position is None:
            return np.full(len(points), self.level), features
        loss = 5 * np.log10(np.square(points - self.position).sum(axis=1) + _HEIGHT**2)
        features[:, 1] = _EXPONENT_STD * loss
        return self.level - _EXPONENT * loss, features


class Prior(NamedTuple):
    """One transmitter's trend, the rough size of its variation, its noise, and the floor."""

    trend: Trend
    spread: float
    noise_std: float
    floor: float


class Data(NamedTuple):
    """One transmitter's m places. A silent one's `levels` is the floor."""

    levels: Floats
    noise: Floats  # the variance of that level, from the scans
    drift: Floats  # and from its age, as a share of σ_s²
    miss: Floats  # the chance that a silence means nothing; 1 where there is none

    @property
    def silent(self) -> np.ndarray:
        """Where nothing was heard."""
        return self.miss < 1


class Problem(NamedTuple):
    """All that one transmitter's map is made from."""

    layer: Layer
    prior: Prior
    data: Data


def problems_of(model: Model, layers: Sequence[Layer], step: float) -> list[Problem]:
    """Return the problem of each transmitter in the `layers`, in the model's order."""
    floor, problems = _floor(model, layers), {}
    for layer in layers:
        areas = cell_codes(model, layer.positions) >> _AREA_BITS
        miss = _chance_of_miss(layer)
        for column, transmitter in enumerate(layer.transmitters.tolist()):
            tally = layer.tally[..., column]
            prior = _prior(model, transmitter, tally, floor, areas[~_is_silent(tally)])
            problems[transmitter] = Problem(
                layer, prior, _data(model, prior, tally, miss[:, column], step)
            )
    return [problems[transmitter] for transmitter in sorted(problems)]


def _is_silent(tally: Floats) -> np.ndarray:
    """Tell where a transmitter is out of reach. A miss where it is also heard says nothing."""
    return tally[:, COUNT] < _RARELY_HEARD * tally[:, SILENCES]


def _chance_of_miss(layer: Layer) -> Floats:
    """Return the chance (m, transmitter) that a place's silence means nothing, or 1 if it heard.

    One radio may be deaf and one scan may fail, but silence at the places around it is a dead zone.
    """
    silent, looks = _is_silent(layer.tally), np.maximum(layer.tally[:, SILENCES], 1.0)
    miss = np.where(silent, _MISS + _SINGLE_MISS / looks**2, 1.0)
    if silent.any() and len(silent) > 1:
        apart = distances(layer.positions, layer.positions)
        np.fill_diagonal(apart, np.inf)
        rank = min(_NEIGHBOURS, len(apart) - 1) - 1
        near = 1.0 * (apart <= 1.001 * np.partition(apart, rank, axis=1)[:, [rank]])
        lasting = silent & (looks >= _LASTING_LOOKS)
        miss[silent & (near @ ~silent == 0) | lasting & (near @ lasting > 0)] = _BACKED_MISS
    return miss


def _floor(model: Model, layers: Sequence[Layer]) -> float:
    """Return the floor: as given, or below the weakest level by the gap that chance leaves."""
    if model.floor:
        return model.floor
    heard = np.concatenate([[], *(one.tally[:, MEAN][~_is_silent(one.tally)] for one in layers)])
    if not len(heard):
        return _USUAL_FLOOR
    weakest = float(heard.min())
    return weakest - float(np.ptp(heard)) / len(heard) - abs(weakest) / 2 / len(heard) ** 2


def _prior(model: Model, transmitter: int, tally: Floats, floor: float, areas: Ints) -> Prior:
    """Return the prior for a `tally` (m, statistic) that was heard in these `areas` of the site."""
    silent = _is_silent(tally)
    levels = np.where(silent, floor, tally[:, MEAN])
    heard = len(set(areas.tolist()))
    centre = float(levels.mean()) if len(levels) else floor
    guess = _SPREAD_SHARE * abs(centre) or 1.0
    seen = np.square(levels - centre).sum() / max(len(levels) - 1, 1)
    # A few places are spread out or alike by chance, so lean on the guess, within reason.
    leaning = _GUESS_PLACES / (_GUESS_PLACES + max(len(levels) - 1, 0))
    seen += leaning * (np.clip(guess**2, seen / 4, 4 * seen) - seen)
    spread = math.sqrt(seen + 3 * guess**2 * max(0.2 ** max(heard - 1, 0), 1e-12))
    repeats = np.maximum(tally[:, COUNT] - 1, 0).sum()
    noise = math.sqrt((tally[:, SCATTER].sum() + (_NOISE_SHARE * spread) ** 2) / (repeats + 1))
    spread = max(spread, 0.1 * noise)
    if position := model.known_positions.get(model.names[transmitter]):
        # A transmitter that nobody hears is off, wherever it stands.
        trend = Trend(_POWER, _POWER_STD, position) if heard or not silent.any() else None
    else:
        trend = None if "mean" in model.learn else Trend(model.mean, 0.0)
    trend = trend or Trend(centre - (not heard) * spread, _MEAN_SPREADS * spread)
    return Prior(trend, spread, noise if "noise_std" in model.learn else model.noise_std, floor)


def _data(model: Model, prior: Prior, tally: Floats, miss: Floats, step: float) -> Data:
    """Return a transmitter's places as they count at `step`."""
    silent = _is_silent(tally)
    looks = np.maximum(np.where(silent, tally[:, SILENCES], tally[:, COUNT]), 1.0)
    age = 2 * (step - tally[:, LAST]) * model.step_period / (model.time_scale or np.inf)
    return Data(
        levels=np.where(silent, prior.floor, tally[:, MEAN]),
        noise=prior.noise_std**2 / looks + _JITTER * prior.trend.level_std**2,
        drift=np.expm1(np.minimum(age, 20.0)) + _JITTER,
        miss=miss,
    )


def track_correlation(tracks: Floats) -> Floats:
    """Return the correlation of c between places, shaped (m, m), from `Layer.tracks`."""
    sensors, along = tracks.T
    apart = np.abs(np.subtract.outer(along, along))
    correlation = np.nan_to_num(np.equal.outer(sensors, sensors) * np.exp(-apart))
    np.fill_diagonal(correlation, 1.0)
    return correlation
