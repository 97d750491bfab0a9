"""Colours and lettering of the figures."""

import contextlib
import warnings
from collections.abc import Iterator

import matplotlib.style
from matplotlib import colormaps
from matplotlib.text import Text

INK, MUTED, LINK, PAPER = "#1f2933", "#5f6b7a", "#7fa6cc", "#f3f5f8"
FIELD_COLOURS = colormaps["viridis"]
STD_COLOURS = colormaps["magma"]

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


def caption(name: str, unit: str) -> str:
    """Return `name (unit)`, or the name alone where there is no unit."""
    return f"{name} ({unit.strip()})" if unit.strip() else name


def count(number: int, noun: str) -> str:
    """Return `1 link` or `1,200 links`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def fit_text(label: Text, words: str, inches: float) -> None:
    """Set `words` as one line: in smaller type if they are longer than `inches`, then cut short."""
    words = " ".join("".join(c if c.isprintable() else " " for c in words[:300]).split())
    label.set_text(words)

    def excess() -> float:
        extent = label.get_window_extent()
        return float(max(extent.width, extent.height) / label.figure.dpi / inches)

    if (ratio := excess()) > 1:
        label.set_fontsize(float(label.get_fontsize()) * max(0.97 / ratio, 0.72))
    while words and (ratio := excess()) > 1:
        words = words[: min(len(words) - 1, int(len(words) / ratio))]
        label.set_text(words.rstrip() + "…")
