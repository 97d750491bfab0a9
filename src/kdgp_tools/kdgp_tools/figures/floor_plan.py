"""A floor plan as a see-through layer."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import to_rgb
from scipy.ndimage import maximum_filter

from kdgp_core.arrays import Floats
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_tools.figures.style import INK

_RIM = 0.65  # how white the rim of a black line is
_FULL_RIM_PIXELS = 550  # on a small panel, rims would hide the map
_MOST_INK = 0.85  # so that the map shows through a plan's filled areas


def plan_ink(plan: FloorPlan | None, bounds: Sequence[float], pixels: float) -> Floats | None:
    """Return RGBA with `pixels` on the longer side. A pale rim sets lines off from the map."""
    if plan is None:
        return None
    ink = plan.picture(tuple(bounds), max(round(pixels), 2))
    rim = _RIM * (maximum_filter(ink, 3) - ink) * min(pixels / _FULL_RIM_PIXELS, 1) ** 2
    cover = np.maximum(_MOST_INK * ink + rim, 1e-9)
    colour = 1 + (_MOST_INK * ink / cover)[..., None] * (np.array(to_rgb(INK)) - 1)
    return np.dstack([colour, cover]).clip(0, 1)
