"""Between a map's coordinates and its log's, which may be degrees or the pixels of a plan."""

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.geometry.geo import to_degrees, to_local
from kdgp_survey.survey import Survey

DEGREES, PIXELS = ("lat", "lon"), ("pixel_x", "pixel_y")  # as the results name them


def in_log(survey: Survey | None, points: Floats) -> dict[str, Floats]:
    """Return the columns that give the map's `points` (n, 2) as the log would, if that differs."""
    if survey and survey.origin:
        degrees = to_degrees(points[:, 0], points[:, 1], survey.origin)
        return dict(zip(DEGREES, np.round(degrees, 9), strict=True))
    if survey and (plan := survey.pixel_plan):
        points = plan.to_cells(points) - (0, len(plan.occupancy))
    elif not (survey and survey.length_unit == "px"):
        return {}
    return dict(zip(PIXELS, (points * (1, -1)).round(3).T, strict=True))


def on_map(survey: Survey, points: Floats) -> Floats:
    """Return `points` (n, 2) of the log in the map's coordinates.

    Beside a log in degrees they may be metres already. They are degrees, in whichever order lies
    nearer, if that puts most within a degree of the origin. All go alike, as one of many in metres
    may well look like degrees.
    """
    if survey.origin and len(points):
        orders = np.stack([points, points[:, ::-1]])
        apart = np.abs(orders - survey.origin)
        apart[..., 1] = np.minimum(apart[..., 1], np.abs(360 - apart[..., 1]))  # the date line
        away = np.median(apart.max(axis=2), axis=1)
        if away.min() < 1:
            latitude, longitude = orders[away.argmin()].T
            return np.column_stack(to_local(latitude, longitude, survey.origin))
    elif plan := survey.pixel_plan:
        return plan.from_pixels(points)
    elif survey.length_unit == "px":
        return points * (1, -1)
    return points
