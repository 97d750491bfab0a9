"""Tells a receiver's track from a survey of fixed places."""

import numpy as np
from scipy.spatial import KDTree

from kdgp_core.arrays import Ints
from kdgp_core.geometry.places import label_distinct
from kdgp_survey import Survey
from kdgp_survey.columns.identities import firsts

_FEWEST_PLACES, _MOST_FIXED_PLACES = 6, 300
_SCANS_OF_A_STOP = 10
_STRIDE_SHARE, _SHORT_STRIDE = 0.8, 0.1


def track_order(survey: Survey) -> Ints | None:
    """Return the places in the order of their first visit, sensor by sensor, if they are a track.

    On a track the next place is half as far as the third nearest. On a grid they are as far, but
    a track may linger here and there, so a quarter of its places may decide. One that retraces its
    way has no such gaps, but its strides are short beside the ground that it covers.
    """
    place = label_distinct(survey.positions)
    visits = place if survey.times is None else place[np.argsort(survey.times, kind="stable")]
    visits = visits if survey.schedule is None else place[np.lexsort(survey.schedule.T)]
    order = np.argsort(firsts(visits))
    if survey.schedule is not None and len(order) <= survey.schedule[:, 1].max() + 1:
        return None
    if len(order) > _MOST_FIXED_PLACES:
        return order
    if len(order) < _FEWEST_PLACES or np.median(np.bincount(place)) >= _SCANS_OF_A_STOP:
        return None
    points = survey.positions[firsts(place)[order]]
    stride = np.median(np.hypot(*np.diff(points, axis=0).T))
    third = np.percentile(KDTree(points).query(points, k=[4])[0], 75)
    radius = np.sqrt(points.var(axis=0).sum())
    return order if stride < max(_STRIDE_SHARE * third, _SHORT_STRIDE * radius) else None
