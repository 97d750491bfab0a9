"""A signal's level at a distance from its source, and the curve that a site's sources share.

    level = A - 10 n log₁₀ d - α d,      d = √(‖x - p‖² + h²) in metres

A *curve* is (α, n, A), in which the level is linear. α stands for walls.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from kdgp_core.arrays import Floats
from kdgp_core.kalman.kernels import squared_distances

_HEIGHT = 1.5  # metres between a transmitter and a receiver right beside it, indoors
_MAST = 0.2  # of the shadowing's length: outdoors, antennas stand higher and fixes are coarser
_ROOM = 15.0  # metres of site round even a single place
# Indoor Wi-Fi, and wide enough for the open air and for LoRa.
_USUAL, _USUAL_STD = np.array([0.3, 2.5, -38.0]), np.array([0.3, 0.7, 10.0])
# How far one transmitter strays from its site, by band and make. That of α is a share of α.
_STRAY = np.array([0.25, 0.3, 6.0])


class Curve(NamedTuple):
    """A Gaussian for each of a curve's three numbers."""

    mean: Floats
    variance: Floats


def features(sources: Floats, points: Floats, height: float) -> Floats:
    """Return what multiplies a curve, shaped (source, 3, point)."""
    terms = np.ones((len(sources), 3, len(points)))
    squares = squared_distances(sources, points)
    squares += height**2
    np.negative(np.sqrt(squares), out=terms[:, 0])
    np.multiply(np.log(squares, out=squares), -5 / math.log(10), out=terms[:, 1])
    return terms


def usual_length(surveyed: Floats) -> float:
    """Return the metres over which shadowing tends to last, on ground with these corners (2, 2).

    Obstacles grow with the site, but slowly: 5 m in a room, 10 on a floor and 30 over a kilometre.
    """
    return math.sqrt(max(float(np.max(surveyed[1] - surveyed[0])), 0.0) + _ROOM)


def usual_height(surveyed: Floats) -> float:
    """Return h, which rounds a peak off: 1.5 m in a room, 2 on a floor and 6 over a kilometre."""
    return max(_HEIGHT, _MAST * usual_length(surveyed))


def positive_part(mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Cut a Gaussian off at 0. Return the log of what is left, its mean and its variance."""
    std = np.sqrt(variance)
    z = np.maximum(mean / std, -1e3)
    left = log_ndtr(z)
    pull = np.exp(z * z / -2 - left) / math.sqrt(2 * math.pi)
    return left, std * (z + pull), variance * np.clip(1 - pull * (z + pull), 1e-6, 1.0)


def usual_curves(count: int) -> list[Curve]:
    """Return the priors of `count` transmitters, before any has been heard."""
    return shared_curves(np.zeros((count, 3, 4)))


def shared_curves(likelihoods: Floats) -> list[Curve]:
    """Return each transmitter's prior, given what the others' readings say of their own curves.

    Each of the `likelihoods` (transmitter, 3, 4) is a precision, and beside it that times a mean.
    """
    means, covariances = _given_the_others(likelihoods)
    return list(map(Curve, means, covariances.diagonal(0, 1, 2)))


def new_curve(likelihoods: Floats) -> tuple[Floats, Floats]:
    """Return the mean and covariance of the curve of a transmitter that nobody has heard yet."""
    means, covariances = _given_the_others(np.concatenate([likelihoods, np.zeros((1, 3, 4))]))
    return without_gain(means[-1:], covariances[-1:])[1:]


def without_gain(curves: Floats, covariances: Floats) -> tuple[Floats, Floats, Floats]:
    """Cut each curve's α off at 0, as walls never amplify. The rest of the curve follows it.

    Return the log of the share that is left, the means (n, 3) and the covariances (n, 3, 3).
    """
    left, walls, doubt = positive_part(curves[:, 0], covariances[:, 0, 0])
    follow = covariances[:, 0] / covariances[:, :1, 0]
    lost = (covariances[:, 0, 0] - doubt)[:, None, None] * follow[:, None] * follow[..., None]
    return left, curves + follow * (walls - curves[:, 0])[:, None], covariances - lost


def _given_the_others(likelihoods: Floats) -> tuple[Floats, Floats]:
    stray = np.tile(_STRAY * (_USUAL[0], 1, 1), (len(likelihoods), 1))
    usual = np.column_stack([np.eye(3), _USUAL]) / _USUAL_STD[:, None] ** 2
    for _ in range(3):  # α's stray follows from α itself
        told = np.linalg.solve(np.eye(3) + likelihoods[..., :3] * stray[:, None] ** 2, likelihoods)
        others = usual + told.sum(axis=0) - told
        covariance = np.linalg.inv(others[..., :3])
        mean, variance = (covariance @ others[..., 3:])[..., 0], covariance.diagonal(0, 1, 2)
        stray[:, 0] = _STRAY[0] * positive_part(mean[:, 0], variance[:, 0])[1]
    return mean, covariance + np.eye(3) * stray[:, None] ** 2
