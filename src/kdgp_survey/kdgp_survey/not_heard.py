"""Notices values that stand for "not heard" and were not declared as such."""

import re

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError

_RADIO_NAME = re.compile(r"dbm|rssi?(?![a-z])|rsrp", re.IGNORECASE)
_STAND_INS = (-32768, -9999, -1000, -999, -255, -256, -200, 0, 99, 100, 127, 255, 999, 9999, 65535)
_WEAKEST, _GAP = -150.0, 10.0  # dBm and dB


def check_not_heard(values: Floats, name: str, unit: str) -> list[str]:
    """Refuse signal strengths that no receiver hears. Return notes on doubtful values."""
    impossible = _impossible(values, named=bool(_RADIO_NAME.search(f"{name} {unit}")))
    if impossible.any():
        listed = ",".join(f"{value:.10g}" for value in np.unique(values[impossible])[:5])
        raise InputError(
            f"{name!r:.40} holds {listed} in {impossible.sum():,} row(s), which is no signal "
            f"strength; if that means 'not heard', add --missing={listed}"
        )
    return [
        f"{name!r:.40} holds {value:.10g} in {count:,} row(s), unlike its other values; "
        f"if that means 'not heard', add --missing={value:.10g}"
        for value, count in _doubtful(values)
    ]


def implied_unit(values: Floats, name: str) -> str:
    """Return dBm for a column that is named and valued like signal strengths, else nothing."""
    return "dBm" if _RADIO_NAME.search(name) and _WEAKEST < np.median(values) < -20 else ""


def _impossible(values: Floats, named: bool) -> np.ndarray:
    usual = (values > _WEAKEST) & (values < 0)
    stand_in = np.isin(values, _STAND_INS)
    if not usual.any():
        return stand_in & ((named and stand_in.all()) | (named & (values < 0)))
    # A column with any other name counts as a radio's if its values look like one's.
    if not named and not (np.median(values[usual]) < -30 and (usual | stand_in).all()):
        return np.zeros_like(usual)
    low, high = values[values <= _WEAKEST], values[values >= 0]
    apart_below = low.size > 0 and values[usual].min() - low.max() >= _GAP
    apart_above = high.size > 0 and high.min() - values[usual].max() >= _GAP
    too_weak = values <= (_WEAKEST if apart_below else -200)
    return np.asarray(too_weak | (values >= (0 if apart_above else 60)))


def _doubtful(values: Floats) -> list[tuple[float, int]]:
    """Return the extreme values that stand far apart, or are far commoner than those beside."""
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
        if edge == round(edge) and (apart or piled):
            found.append((float(edge), int(count)))
    return found
