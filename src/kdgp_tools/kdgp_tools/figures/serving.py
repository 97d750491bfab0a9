"""Which transmitter serves where, as named patches of colour."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from scipy.ndimage import distance_transform_edt

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator import SiteMap
from kdgp_core.reading import NAMELESS
from kdgp_tools.figures.marks import Marks
from kdgp_tools.figures.panel import Panel

_PIXELS_PER_INCH = 70
_NOBODY = 0.62, 0.64, 0.67
# Pale enough to write on. Grey is kept for where nothing is heard.
_COLOURS = 0.25 + 0.75 * np.delete(colormaps["tab20"](np.r_[0:20:2, 1:20:2])[:, :3], [7, 17], 0)


def short_names(names: Sequence[str]) -> list[str]:
    """Drop the words that all names end in: `AP1 RSS(dBm)` and `AP2 RSS(dBm)` give `AP1`, `AP2`."""
    measured = [name for name in names if not re.fullmatch(r"new \d+", name)]  # by `kdgp plan`
    split = [name.split() for name in measured]
    while len(split) > 1 and all(len(words) > 1 and words[-1] == split[0][-1] for words in split):
        split = [words[:-1] for words in split]
    short = dict(zip(measured, map(" ".join, split), strict=True))
    return [short.get(name, name) or NAMELESS * (len(names) > 1) for name in names]


def serving_colours(maps: SiteMap) -> Floats:
    """Return each transmitter's RGB. Those that serve the most get the most distinct ones."""
    cells = np.bincount(maps.serving().ravel(), minlength=len(maps.means))
    return _COLOURS[np.argsort(np.argsort(-cells, kind="stable")) % len(_COLOURS)]


def strongest_read(maps: SiteMap, places: Floats, levels: Floats) -> Floats:
    """Return each place's best level, or NaN where its serving transmitter was not listened for."""
    column, row = (
        np.rint(np.interp(along, axis, np.arange(len(axis)))).astype(int)
        for along, axis in zip(places.T, maps[:2], strict=True)
    )
    served = levels[np.arange(len(levels)), maps.serving()[row, column]]
    return np.where(np.isnan(served), np.nan, np.fmax.reduce(levels, axis=1))


def draw_serving(
    panel: Panel, marks: Marks, maps: SiteMap, names: Sequence[str], knowledge: Floats
) -> None:
    """Colour the panel by the strongest transmitter, and name each in its largest known patch."""
    columns, rows = (panel.size * _PIXELS_PER_INCH).astype(int) + 2
    up, across = _stretcher(len(maps.y), rows), _stretcher(len(maps.x), columns).T
    serving, best = np.full((rows, columns), -1), np.full((rows, columns), -np.inf)
    for index in np.unique(maps.serving()):
        level = up @ maps.means[index] @ across
        absent = maps.absent is not None and up @ maps.absent[index] @ across > 0.5
        rank = level - (np.ptp(maps.means) + 1) * absent  # below all that are present
        serving = np.where(
            rank > best, np.where(level > maps.models[index].floor, index, -1), serving
        )
        best = np.maximum(best, rank)
    pixels = np.vstack([serving_colours(maps), _NOBODY])[serving]
    pixels[_borders(serving)] = 1.0
    panel.raster(pixels)

    known = up @ knowledge @ across >= 0.5
    depth = distance_transform_edt(np.pad(known & ~_borders(serving), 1))[1:-1, 1:-1]
    hearts = [np.argmax(depth * (serving == index)) for index in np.unique(serving[depth > 0])]
    x, y = maps.x @ across, up @ maps.y
    for heart in sorted(hearts, key=lambda heart: -depth.flat[heart]):
        row, column = divmod(int(heart), columns)
        name = [*names, "none heard"][serving[row, column]]
        size = float(np.clip(0.6 * depth[row, column], 7, 12))
        marks.label(np.array([x[column], y[row]]), name, size, weight="bold")


def _stretcher(points: int, pixels: int) -> Floats:
    """Return the matrix that interpolates `points` to `pixels`, shaped (pixels, points)."""
    return np.maximum(1 - np.abs(np.linspace(0, points - 1, pixels)[:, None] - range(points)), 0)


def _borders(labels: Ints) -> np.ndarray:
    return (np.diff(labels, axis=0, prepend=labels[:1]) != 0) | (
        np.diff(labels, axis=1, prepend=labels[:, :1]) != 0
    )
