"""Tells a receiver's track from a survey of fixed places."""

import numpy as np
from scipy.spatial import KDTree

from kdgp_core.arrays import Floats, Ints
from kdgp_core.fit.places import label_distinct
from kdgp_survey import Survey

_MOST_FIXED_PLACES = 300
_STRIDE_SHARE = 0.6


def visiting_order(survey: Survey) -> Ints:
    """Return the survey's places in the order of their first visit, sensor by sensor."""
    place = label_distinct(survey.positions)
    visits = place if survey.schedule is None else place[np.lexsort(survey.schedule.T)]
    return np.argsort(np.unique(visits, return_index=True)[1])


def is_track(points: Floats) -> bool:
    """Tell whether places (m, 2), in the order of their visits, lie along a line.

    There the next place is half as far as the fourth nearest. On a grid they are about as far.
    """
    if not 4 < len(points) <= _MOST_FIXED_PLACES:
        return len(points) > 4
    stride = np.median(np.hypot(*np.diff(points, axis=0).T))
    return bool(stride < _STRIDE_SHARE * np.median(KDTree(points).query(points, k=[5])[0]))
