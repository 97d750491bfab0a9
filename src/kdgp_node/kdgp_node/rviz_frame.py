"""The frame that pictures are drawn in.

RViz works in float32, which resolves half a metre at a UTM northing. Pictures of such a site are
drawn from an origin near it, in a frame of their own.
"""

import math
from collections.abc import Sequence

Origin = tuple[float, float]


def display_origin(bounds: Sequence[float]) -> Origin:
    """Return (0, 0) for an ordinary site, and a round point near a site far from zero."""
    x_min, y_min, x_max, y_max = bounds
    side = max(x_max - x_min, y_max - y_min)
    if max(map(abs, bounds)) <= 1000 * side:  # float32 errs by under 1/10,000 of the side
        return 0.0, 0.0
    digits = -math.ceil(math.log10(side))
    return float(round(x_min, digits)), float(round(y_min, digits))


def view_frame(frame_id: str) -> str:
    """Name the frame whose zero lies at the display origin of the site's frame."""
    return f"{frame_id.lstrip('/')}_view"


def camera_frame(frame_id: str) -> str:
    """Name the frame, high above the view frame, that RViz's camera is tied to."""
    return f"{view_frame(frame_id)}_camera"
