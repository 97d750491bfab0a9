"""Positions between the fixes of a track."""

import numpy as np

from kdgp_core.arrays import Floats

_LONGEST_GAP = 10  # usual intervals between fixes, or 30 s if that is more


def along(times: Floats, fix_times: Floats, fixes: Floats, holds: bool = False) -> Floats:
    """Return the fixes (m, d) interpolated at `times`, shaped (n, d), with NaN off the track.

    A long gap is off the track too, unless the receiver hardly moved in it. With `holds`, the
    source is one that reports only movement, so that its last fix stays true.
    """
    usable = np.isfinite(fix_times) & np.isfinite(fixes).all(axis=1)
    fix_times, first = np.unique(fix_times[usable], return_index=True)
    fixes = fixes[usable][first]
    if not len(fixes):
        return np.full((len(times), fixes.shape[1]), np.nan)
    found = np.column_stack([np.interp(times, fix_times, axis) for axis in fixes.T])
    gaps, moves = np.diff(fix_times), np.linalg.norm(np.diff(fixes, axis=0), axis=1)
    interval = np.median(gaps) if len(gaps) else 0.0
    stride = np.percentile(moves, 90) if len(moves) else 0.0
    bridged = (gaps <= max(_LONGEST_GAP * interval, 30.0)) | (moves <= 3 * stride)
    slot = np.searchsorted(fix_times, times)
    ends = np.concatenate([[-np.inf], fix_times, [np.inf]])
    near = np.minimum(times - ends[slot], ends[slot + 1] - times) <= interval
    found[~(np.concatenate([[False], bridged, [holds]])[slot] | near) | np.isnan(times)] = np.nan
    return found
