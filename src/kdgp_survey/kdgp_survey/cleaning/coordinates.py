"""Judges whether positions are in degrees, by their names and their values."""

import re
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import LATITUDE, LONGITUDE, axis_in
from kdgp_survey.names import LENGTH_UNITS

_OTHERWISE = "add --coordinates metres if they are not"
_TOLD = "took degrees {}; if that is wrong, give --x the longitude and --y the latitude"
_WIDEST = 2.0  # degrees


class Judgement(NamedTuple):
    """What positions are in. `note` is empty where their names said so."""

    degrees: Floats | None  # longitude and latitude (n, 2); None for plane coordinates
    note: str = ""


def judge(points: Floats, names: tuple[str, str], unit: str, told: str) -> Judgement:
    """Judge the finite `points` (n, 2) of two columns. `told` is the option `coordinates`."""
    axes = [axis_in(name) for name in names]
    named = axes == [LONGITUDE, LATITUDE]
    if told == "metres" or (told == "auto" and unit in LENGTH_UNITS):
        return Judgement(None)
    if not named and told == "auto" and {LONGITUDE, LATITUDE} & set(axes):
        raise InputError(
            f"only one of {names[0]!r} and {names[1]!r} is in degrees; name a pair with --x and --y"
        )
    fixes = points[points.any(axis=1)]
    if not len(fixes):
        return Judgement(points if named or told == "degrees" else None)
    low, middle, high = np.percentile(fixes, [5, 50, 95], axis=0, method="nearest")
    extent, size = float((high - low).max()), np.abs(middle)
    # A site's own frame has its zero at hand. Longitudes about the date line only seem to.
    off_zero = np.maximum(low, -high) >= extent
    off_zero[0] |= low[0] < -90 < 90 < high[0] and np.abs(fixes[:, 0]).min() > 90
    if named or told == "degrees":
        if size[0] <= 360 and size[1] <= 90:
            if told == "auto" and extent > _WIDEST and not off_zero.any() and len(fixes) > 3:
                return _plane(names, "; add --coordinates degrees if they do")
            return Judgement(points) if named else _ordered(points, size, names, _TOLD)
        if not named and size[0] <= 90 and size[1] <= 360:
            return Judgement(points[:, ::-1])
        return _encoded(points, size, names, told)
    # As metres, these would be a survey of a few centimetres, far from its origin.
    # A few rows with shifted columns lie far off, and say nothing of the others.
    near = np.abs(fixes - middle).max(axis=1) < 5 * _WIDEST
    fixes = fixes[near] if near.mean() > 0.9 else fixes
    extent = float(np.ptp(np.percentile(fixes, [1, 99], axis=0, method="nearest"), axis=0).max())
    decimals = [np.mean(np.abs(fixes - fixes.round(digits)) > 1e-9) for digits in (2, 4)]
    widest = max(0.05 * (decimals[0] > 0.3), size.max() / 100 * (decimals[1] > 0.5))
    if 0 < extent < widest and 1 < size.max() <= 180 and size.min() <= 90:
        order = "" if any(names) or size.max() > 90 else ", and --x and --y choose the order"
        note = f"positions look like degrees, {{}}; {_OTHERWISE}{order}"
        return _ordered(points, size, names, note)
    is_fine = decimals[1] > 0.1 or (decimals[0] > 0.3 and extent < _WIDEST)
    if not any(names) and is_fine and extent and off_zero.all() and size.max() <= 180:
        raise InputError(
            "the positions have no names, and fit both degrees and metres; "
            "add --coordinates degrees or --coordinates metres"
        )
    return Judgement(None)


def _ordered(points: Floats, size: Floats, names: tuple[str, str], note: str) -> Judgement:
    """x is the longitude, but one cell that holds both begins with the latitude."""
    swap = size[1] > 90 or (names[0].endswith(".1st") and size[0] <= 90)
    order = f"with the {'latitude' if swap else 'longitude'} first"
    return Judgement(points[:, ::-1] if swap else points, note.format(order))


def _encoded(points: Floats, size: Floats, names: tuple[str, str], told: str) -> Judgement:
    """Values beyond the range of degrees: metres, whole numbers as GPS chips give, or NMEA."""
    if size.max() > 2.1e7 and (points == points.round()).all():  # too large for any projection
        power = re.search(r"(?i)e([67])$", names[1])
        digits = int(power[1]) if power else 7
        note = f"positions look like degrees times 10^{digits}; {_OTHERWISE}"
        return Judgement(points / 10**digits, note)
    whole, minutes = np.divmod(np.abs(points), 100)
    is_nmea = size[0] < 18_000 and size[1] < 9_000 and np.mean(minutes < 60) > 0.99
    if is_nmea and told == "degrees":
        return Judgement(np.sign(points) * (whole + minutes / 60), "read positions as ddmm.mmmm")
    if told == "degrees":
        raise InputError("the positions are not on Earth; give them in decimal degrees")
    if is_nmea:
        raise InputError(
            f"{names[1]!r:.40} is not in decimal degrees; add --coordinates degrees if it is "
            "NMEA's ddmm.mmmm, or else --coordinates metres"
        )
    return _plane(names)


def _plane(names: tuple[str, str], doubt: str = "") -> Judgement:
    note = f"{names[0]!r:.40} and {names[1]!r:.40} seem to hold no degrees, so took metres{doubt}"
    return Judgement(None, note)
