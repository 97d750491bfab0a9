"""Latitude and longitude as metres on the plane that touches the Earth at an origin."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError

_EQUATOR_RADIUS = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def to_local(
    latitude: ArrayLike, longitude: ArrayLike, origin: Sequence[float]
) -> tuple[Floats, Floats]:
    """Return (east, north) in metres from `origin`, a (latitude, longitude). All in degrees."""
    if len(origin) != 2:
        raise InputError(f"origin is {list(origin)}; give its latitude and longitude in degrees")
    phi_0, lambda_0 = _radians(*origin)
    phi, lambda_ = _radians(latitude, longitude)
    radius_0, height_0 = _from_axis(phi_0)
    radius, height = _from_axis(phi)
    outward = radius * np.cos(lambda_ - lambda_0) - radius_0
    east = radius * np.sin(lambda_ - lambda_0)
    return east, np.cos(phi_0) * (height - height_0) - np.sin(phi_0) * outward


def to_degrees(east: ArrayLike, north: ArrayLike, origin: Sequence[float]) -> tuple[Floats, Floats]:
    """Undo `to_local`. Longitudes stay near the origin's, and so may pass 180."""
    phi_0, _ = _radians(*origin)
    radius_0, height_0 = _from_axis(phi_0)
    cos, sin, flatness = np.cos(phi_0), np.sin(phi_0), 1 - _ECCENTRICITY_SQUARED
    east, north = np.asarray(east, dtype=float), np.asarray(north, dtype=float)
    # The ellipsoid lies `drop` under the plane: the smaller root of a·drop² − 2b·drop + c = 0.
    outward, height = radius_0 - sin * north, height_0 + cos * north
    a, b = cos**2 + sin**2 / flatness, outward * cos + height * sin / flatness
    c = east**2 + north**2 * (sin**2 + cos**2 / flatness)
    drop = c / (b + np.sqrt(b**2 - a * c))
    outward, height = outward - cos * drop, height - sin * drop
    latitude = np.arctan2(height, flatness * np.hypot(outward, east))
    return np.degrees(latitude), origin[1] + np.degrees(np.arctan2(east, outward))


def _radians(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
    for name, angles, limit in ("latitude", latitude, 90), ("longitude", longitude, 360):
        wrong = np.extract(~(np.abs(angles) <= limit), angles)
        if wrong.size:
            raise InputError(f"{name} {wrong[0]:g} is not on Earth; give it in decimal degrees")
    return np.radians(latitude), np.radians(longitude)


def _from_axis(phi: Floats) -> tuple[Floats, Floats]:
    """Return the distance from the Earth's axis, and the height above the equator's plane."""
    normal = _EQUATOR_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(phi) ** 2)
    return normal * np.cos(phi), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(phi)
