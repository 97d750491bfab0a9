"""Colours and lettering of the figures."""

import contextlib
import math
import warnings
from collections.abc import Iterable, Iterator

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axis import Axis, YAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from kdgp_core.arrays import Floats
from kdgp_node.viewer.legend import STD_STOPS
from kdgp_tools.figures.layout import DIGIT

INK, MUTED, LINK, PAPER = "#1f2933", "#5f6b7a", "#7fa6cc", "#f3f5f8"
THRESHOLD = "#ff4f38"
FIELD_COLOURS = colormaps["viridis"]
DEAD_COLOURS = LinearSegmentedColormap.from_list("dead", ["#74c3b0", "#f4cf65", "#b3202c"])
STD_COLOURS = LinearSegmentedColormap.from_list("std", [f"#{stop}" for stop in STD_STOPS.split()])

_STYLE = {
    "font.size": 10.5,
    "text.color": INK,
    "text.parse_math": False,  # a `$` in a unit is a dollar
    "axes.edgecolor": "#c5ccd6",
    "axes.labelcolor": MUTED,
    "axes.labelpad": 3,
    "axes.linewidth": 0.6,
    **{f"{axis}tick.color": "#c5ccd6" for axis in "xy"},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
    **{f"{axis}tick.labelsize": 9.5 for axis in "xy"},
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Draw the same picture whatever the user's matplotlibrc says, and restore that afterwards."""
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def colour_scale(
    arrays: Iterable[Floats], colours: Colormap, trim: bool = False
) -> tuple[ScalarMappable, str]:
    """Return a scale over all values, and which ends of its bar to point: `max` or `neither`.

    With `trim` the top thousandth may saturate, so that a brief peak does not dim an animation.
    """
    values = np.concatenate([np.ravel(array) for array in arrays])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    ends = "neither"
    if high - low <= 1e-9 * abs(high):  # a flat field, such as the prior
        low, high = low - max(1.0, 1e-3 * abs(low)), high + max(1.0, 1e-3 * abs(high))
    elif trim and values.size and (bulk := np.quantile(values, 0.999)) < low + 0.9 * (high - low):
        high, ends = max(bulk, (low + high) / 2), "max"
    return ScalarMappable(Normalize(low, high), colours), ends


def caption(name: str, unit: str) -> str:
    """Return `name (unit)`, or the name alone where there is no unit."""
    return f"{name} ({unit.strip()})" if unit.strip() else name


def count(number: int, noun: str) -> str:
    """Return `1 link` or `1,200 links`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def signed(number: float) -> str:
    """Return `number` with a true minus sign."""
    return f"{number:g}".replace("-", "\N{MINUS SIGN}")


def plain(words: str, longest: int = 300) -> str:
    """Return `words` as one printable line. One that is too long loses its middle."""
    if len(words) > longest:
        words = f"{words[: longest // 2]}…{words[1 - longest // 2 :]}"
    return " ".join("".join(c if c.isprintable() else " " for c in words).split())


def halo(width: float, colour: str = "white") -> list[AbstractPathEffect]:
    """Return an outline that sets a mark off from any background."""
    return [withStroke(linewidth=width, foreground=colour)]


def set_ticks(axis: Axis, inches: float) -> None:
    """Give `axis` as many round ticks as fit. Each label is a whole value, with no offset."""
    low, high = axis.get_view_interval()
    digits = max(7, 3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))))
    for intervals in range(8, 0, -1):
        found = MaxNLocator(intervals, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high)
        step = found[1] - found[0]
        ticks = [round(t / step) * step for t in found if low - step / 1e6 < t < high + step / 1e6]
        labels = [f"{tick:.{digits}g}".replace("-", "\N{MINUS SIGN}") for tick in ticks]
        room = 0.45 if isinstance(axis, YAxis) else 0.3 + DIGIT * max(map(len, labels))
        if inches * step / (high - low) >= room:
            break
    axis.set_ticks(np.clip(ticks, low, high), labels)


def fit_text(label: Text, words: str, inches: float) -> None:
    """Set `words` as one line: in smaller type if they are longer than `inches`, then cut short."""
    label.set_text(words := plain(words))

    def excess() -> float:
        extent = label.get_window_extent()
        return float(max(extent.width, extent.height) / label.figure.dpi / inches)

    if (ratio := excess()) > 1:
        label.set_fontsize(float(label.get_fontsize()) * max(0.97 / ratio, 0.72))
    longest = len(words)
    while longest > 4 and (ratio := excess()) > 1:
        longest = max(min(longest - 1, int(longest / ratio)), 4)
        label.set_text(plain(words, longest))
