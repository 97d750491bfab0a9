"""Knows what signal strengths look like, and which values stand for "not heard"."""

import re

import numpy as np

from kdgp_core.arrays import Floats

_NINES = (-99999, -9999.9, -9999, -999.99, -999.9, -999, -99.99, -99.9)  # as weather services write
STAND_INS = (*_NINES, -32768, -1000, -255, -256, -200, 0, 99, 100, 127, 255, 999, 9999, 65535)

_STRENGTH = re.compile(r"(?i)dbm|rssi?(?![a-z])|rsrp|rscp|rxlev")
_RADIO = re.compile(r"(?i)signal|snr|sinr|rsrq|lqi")
_NO_RADIO = re.compile(r"(?i)temp|depth|height|elev|alt|volt|press|mag")
_WEAKEST, _GAP = -150.0, 10.0  # dBm and dB


def is_radio(values: Floats, name: str, unit: str) -> bool:
    """Tell whether readings are a radio's, so that a missing one may be too weak to hear."""
    if _STRENGTH.search(f"{name} {unit}") or _RADIO.search(name):
        return True
    return unit in ("", "dB") and not _NO_RADIO.search(name) and _look_like_dbm(values)


def implied_unit(values: Floats, name: str, surely_radio: bool) -> str:
    """Return the unit of a column that is named and valued like a radio's, else nothing."""
    if re.search(r"(?i)snr|sinr|rsrq", name):
        return "dB"
    named = _STRENGTH.search(name) or re.search(r"(?i)signal|level|^w?ap(?![a-z])|^$", name)
    is_strength = surely_radio or (named and not _NO_RADIO.search(name))
    return "dBm" if is_strength and _WEAKEST < np.median(values) < -20 else ""


def is_unsigned(values: Floats, name: str, unit: str) -> bool:
    """Tell whether a signal strength is as far above zero as it should be below."""
    named = _STRENGTH.search(f"{name} {unit}") or "signal" in name.lower()
    return bool(named and unit in ("", "dB", "dBm") and 20 <= np.median(values) <= -_WEAKEST)


def impossible(values: Floats, name: str, unit: str) -> np.ndarray:
    """Tell which values no receiver could have read."""
    named = bool(_STRENGTH.search(f"{name} {unit}"))
    usual = (values > _WEAKEST) & (values < 0)
    stand_in = np.isin(values, STAND_INS) & ~(usual & named)
    others = values[~stand_in]
    if not len(others):
        return stand_in & named
    if not (usual.sum() >= len(others) / 2 and (named or _look_like_dbm(values))):
        # In any quantity, an error code far outside all else. A common high one may be saturation.
        low, high = others.min(), others.max()
        far = np.maximum(low - values, values - high) > 10 * (high - low) + 900
        far |= np.isin(values, _NINES) & (low - values > high - low) & (low > values / 2)
        code = far & stand_in & (values != 0)
        code &= (code.mean() <= 0.02) | ((values < 0) & (code.sum() > 1))
        return np.asarray(code | (stand_in & named & (values < 0) & (low > _WEAKEST)))
    below, above = values[values <= _WEAKEST], values[values >= 0]
    apart_below = below.size > 0 and values[usual].min() - below.max() >= _GAP
    apart_above = above.size > 0 and above.min() - values[usual].max() >= _GAP
    too_weak = values <= (_WEAKEST if apart_below else -200)
    return np.asarray(too_weak | (values >= (0 if apart_above else 60)))


def _look_like_dbm(values: Floats) -> bool:
    """A stand-in may be the commonest value, so each level is also counted only once."""
    return _are_usual(values) or _are_usual(np.unique(values))


def _are_usual(values: Floats) -> bool:
    usual = (values > _WEAKEST) & (values < 0)
    most = usual.sum() >= 0.95 * (~np.isin(values, STAND_INS)).sum() - (len(values) > 10)
    return bool(usual.any() and most and np.median(values[usual]) < -30)


def detached(values: Floats) -> tuple[list[float], list[float]]:
    """Return the levels that pile up below all others, and those that pile up far above.

    A field fades through every level, so the former stand for "not heard", and the latter for
    "not known".
    """
    levels, counts = np.unique(values, return_counts=True)
    floors, stuck = [], []
    for index in np.argsort(-counts)[:3] if len(levels) > 10 else ():
        level, others = float(levels[index]), values[values != levels[index]]
        beside = counts[np.argsort(np.abs(levels - level))[1:4]].sum()
        if level % 1 or counts[index] < max(5, 0.01 * len(values), 2 * beside):
            continue
        low, high = np.percentile(others, [0, 99])
        if level <= min(-90, low - max(3, 2 * np.median(np.diff(levels)))):
            floors.append(level)
        elif level >= high + 2 * _GAP:
            stuck.append(level)
    return floors, stuck


def doubtful(values: Floats, may_pile: bool) -> list[tuple[float, int]]:
    """Return the extreme values that stand far apart, or are far commoner than those beside.

    With `may_pile`, the latter is normal: a gas sensor rests on its floor in clean air.
    """
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 4:
        return []
    found = []
    for order in slice(None), slice(None, None, -1):
        (edge, *others), (count, *beside) = levels[order], counts[order]
        gap, span = abs(others[0] - edge), abs(others[-1] - others[0])
        radio_floor = edge in (-100, -105, -110, -120, -127, -128) and edge < others[0]
        apart = gap > span or (radio_floor and gap >= 3) or (edge == 0 and others[-1] < -30)
        piled = count >= max(5, 0.01 * len(values)) and count > 2 * sum(beside[:3])
        piled &= count > max(beside[:10])  # some phones favour a few of their weak levels
        if (edge == round(edge) or edge in _NINES) and (apart or (piled and not may_pile)):
            found.append((float(edge), int(count)))
    return found
