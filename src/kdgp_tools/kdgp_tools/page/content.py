"""What the page shows of a scene, as JSON. `types.d.ts` describes it for the scripts."""

import base64
import io
import math
import re
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, to_hex
from numpy.typing import ArrayLike
from PIL import Image

from kdgp_core.arrays import Floats
from kdgp_core.kalman.grid import grid_points
from kdgp_core.reading import NOT_HEARD
from kdgp_node.viewer.legend import std_unit
from kdgp_survey.log_coordinates import in_log
from kdgp_tools.figures.floor_plan import plan_ink
from kdgp_tools.figures.scene import Scene, drawn_links
from kdgp_tools.figures.serving import serving_colours, short_names, strongest_read
from kdgp_tools.figures.style import FIELD_COLOURS, STD_COLOURS, colour_scale

_MOST_VALUES = 3_000_000  # of all transmitters' maps; a finer grid is thinned
_STEPS, _SHARE_STEPS = 4000, 15  # into which values are cut; an odd one keeps a half an edge
_PLAN_PIXELS = 1400
_TURNS_TEXT = re.compile("[\u202a-\u202e\u2066-\u2069]")  # would reverse the words after a name
_DEAD_COLOURS = colormaps["YlOrRd"]  # from light to dark, so that hue does not matter


def content(scene: Scene, facts: Sequence[str] = (), floor: str = "") -> dict[str, Any]:
    """Return one floor of the page. `facts` are sentences about it."""
    maps, strongest = scene.maps, scene.strongest
    stride = math.sqrt(maps.means.size / _MOST_VALUES)
    rows, columns = (
        np.unique(np.linspace(0, size - 1, max(round(size / stride), 2)).round().astype(int))
        for size in maps.means.shape[1:]
    )

    def grid(values: ArrayLike, steps: int = _STEPS, *span: float) -> dict[str, Any]:
        return _layer(np.asarray(values)[..., rows[:, None], columns], steps, *span)

    places, levels = scene.places()
    bounds = [float(edge) for edge in (maps.x[0], maps.y[0], maps.x[-1], maps.y[-1])]
    low, high = colour_scale([maps.means, levels], FIELD_COLOURS)[0].get_clim()
    floor_level = min((one.floor for one in maps.models if one.floor > NOT_HEARD), default=low)
    stds = np.sqrt(np.maximum(np.concatenate([strongest.variance[None], maps.variances]), 0))
    sensors = np.column_stack([scene.sensors, scene.sensor_ids or np.arange(len(scene.sensors))])
    serving, logged = maps.serving(), in_log(scene.survey, grid_points(maps.x, maps.y))
    floors = np.array([one.floor for one in maps.models])
    is_heard = np.take_along_axis(maps.means, serving[None], 0)[0] > floors[serving]
    return {
        "floor": floor,
        "title": scene.title,
        "facts": list(facts),
        "unit": scene.display.unit,
        "stdUnit": std_unit(scene.display.unit),
        "lengthUnit": scene.length_unit,
        "threshold": scene.display.coverage_threshold if scene.is_signal else None,
        "thresholdSuits": scene.has_dead_zones,
        "bounds": bounds,
        "columns": len(columns),
        "rows": len(rows),
        "range": [floor_level if low < floor_level < high else low, high],
        "names": [_TURNS_TEXT.sub("", name) for name in short_names(scene.names)],
        "colours": [to_hex(colour) for colour in serving_colours(maps)],
        "offsets": [one.offset_std for one in maps.models],
        "copies": maps.copies().tolist(),
        # The strongest level comes first in these, and then each transmitter's.
        "means": grid(np.concatenate([strongest.mean[None], maps.means])),
        "stds": grid(stds),
        "known": grid([scene.serving_knowledge(), *scene.knowledge()], _SHARE_STEPS, 0, 1),
        "onFloor": grid(scene.on_floor, 0),
        "absent": None if maps.absent is None else grid(maps.absent, 1),
        "serving": grid(np.where(is_heard, serving, -1), 0),
        "inLog": [[name, grid(part.reshape(serving.shape))] for name, part in logged.items()],
        "places": places.tolist(),
        "readings": _layer(np.vstack([strongest_read(maps, places, levels), levels.T]), _STEPS),
        "locations": _locations(scene),
        "sensors": sensors[np.isfinite(sensors).all(axis=1)].tolist(),
        "stopped": [],
        "links": drawn_links(scene.sensors, scene.links)[0].reshape(-1, 4).tolist(),
        "walls": np.reshape(scene.walls, (-1, 4)).tolist(),
        "plan": _picture(plan_ink(scene.plan, bounds, _PLAN_PIXELS)),
        "palettes": {
            "level": _palette(FIELD_COLOURS),
            "dead": _palette(_DEAD_COLOURS),
            "std": _palette(STD_COLOURS),
        },
    }


def _layer(values: Floats, steps: int, *span: float) -> dict[str, Any]:
    """Pack values as differences of 16-bit codes: 0 is NaN, 1 is -inf, and `low` is 2.

    The `steps` divide the values' `span`, unless one is given. With none, they are whole numbers.
    """
    values = np.ravel(values).astype(float)
    finite = np.isfinite(values)
    low, high = span or ((values[finite].min(), values[finite].max()) if finite.any() else (0, 0))
    step = (high - low) / steps if steps and high > low else 1.0
    codes = np.where(finite, np.rint((values - low) / step) + 2, values == NOT_HEARD)
    packed = zlib.compress(np.diff(codes.astype(int), prepend=0).astype("<u2").tobytes(), 3)
    return {"low": float(low), "step": float(step), "data": base64.b64encode(packed).decode()}


def _locations(scene: Scene) -> list[list[float]]:
    """Return rows of the transmitter's index, x, y and radius."""
    given = {name: (*at, 0.0) for name, at in scene.routers.items()}
    index = {name: one for one, name in enumerate(scene.names)}
    known = {**given, **scene.locations}.items()
    return [[index[name], *map(float, at)] for name, at in known if name in index]


def _picture(rgba: Floats | None) -> str | None:
    if rgba is None:
        return None
    file = io.BytesIO()
    grey_and_alpha = np.rint(255 * rgba[::-1, :, 1::2]).astype(np.uint8)
    Image.fromarray(grey_and_alpha).save(file, "png", compress_level=2)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _palette(colours: Colormap) -> list[list[int]]:
    return np.rint(255 * colours(np.linspace(0, 1, 64))[:, :3]).astype(int).tolist()
