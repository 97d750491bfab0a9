"""The viewer's colour scales and lettering, which need no Matplotlib."""

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.model import Model
from kdgp_node.viewer.palette import NO_DATA
from kdgp_node.viewer.settings import View

_FIELD_STOPS = (
    "440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725"  # viridis
)
STD_STOPS = "0c2340 1d4f8c 4a88c2 92bfe0 d6e8f5"  # a calm blue, which leaves the eye to the field
SPACE = 0.25  # of a text's height
# Widths in RViz's font, likewise. It is Liberation Sans.
_WIDTHS = {" !,./:;I[]ft'ijl|": SPACE, "()-r": 0.3, "%@MWm": 0.77, "ABCDEGHKNOPQRSUVXYw&": 0.62}
_USUAL_WIDTH = 0.49
_LONGEST_NAME = 20

_SPELLINGS = str.maketrans(
    {"μ": "u", "°": "deg ", "Ω": "Ohm", "−": "-", "·": "*", "⁄": "/", "‰": "permille"}
)


class ColourScale(NamedTuple):
    """Colours from `low` to `high`. A value past an end takes the colour of that end."""

    low: float
    high: float
    stops: str

    @classmethod
    def of_panel(cls, panel: str, model: Model, view: View) -> "ColourScale":
        """Return a scale that follows from the parameters alone, and so holds still."""
        if panel == "std":
            low, high = view.std_limits or (0.0, model.signal_std)
            return cls(low, high, STD_STOPS)
        reach = max(3 * model.signal_std, 1e-9 * abs(model.mean))
        low, high = view.field_limits or (model.mean - reach, model.mean + reach)
        return cls(low, high, _FIELD_STOPS)

    @classmethod
    def following(cls, panel: str, values: Floats, before: "ColourScale | None") -> "ColourScale":
        """Return a round scale over `values`. The one `before` stays while it suits them."""
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        if panel == "std":
            low = 0.0
        if high - low <= 1e-6 * abs(high):  # flat, as before the first readings
            low, high = (
                low - (panel != "std") * max(1.0, 0.1 * abs(low)),
                high + max(1.0, 0.1 * abs(high)),
            )
        if before and before.low <= low and high <= before.high < before.low + 1.6 * (high - low):
            return before
        step = round_below((high - low) / 6)
        stops = STD_STOPS if panel == "std" else _FIELD_STOPS
        return cls(step * math.floor(low / step), step * math.ceil(high / step), stops)

    def colours(self, values: Floats) -> Ints:
        """Return 0xRRGGBB for each value, and grey for NaN."""
        table = np.frombuffer(bytes.fromhex(self.stops), np.uint8).reshape(-1, 3)
        levels = np.linspace(self.low, self.high, len(table))
        red, green, blue = (
            np.interp(np.nan_to_num(values), levels, channel).round().astype(np.uint32)
            for channel in table.T
        )
        return np.where(np.isnan(values), NO_DATA, red << 16 | green << 8 | blue)

    def ticks(self) -> dict[float, str]:
        """Return two to five round values on the scale, each with its label."""
        span = self.high - self.low
        decade = 10.0 ** math.floor(math.log10(span / 4))
        step = next(m * decade for m in (1, 2, 5, 10) if span / (m * decade) < 5)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return {k * step: f"{k * step:.12g}" for k in range(first, last + 1)}


def round_below(number: float) -> float:
    """Return the largest of …, 0.5, 1, 2, 5, 10, … that does not exceed `number`."""
    decade = 10.0 ** math.floor(math.log10(number))
    return next((m * decade for m in (5, 2) if m * decade <= number), decade)


def text_width(words: str) -> float:
    """Return about how wide RViz draws `words`, in heights of the text."""
    return sum(next((w for some, w in _WIDTHS.items() if c in some), _USUAL_WIDTH) for c in words)


def std_unit(unit: str) -> str:
    """Return the unit of a standard deviation: levels in dBm differ by dB."""
    return "dB" if unit.strip().lower().startswith("db") else unit


def plain_text(words: str, longest: int) -> str:
    """Spell `words` as one line of ASCII, since RViz looks up a glyph for each byte."""
    letters = unicodedata.normalize("NFKD", words).translate(_SPELLINGS)
    line = " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
    line = "".join(c if " " <= c <= "~" else "?" for c in line)
    return line if len(line) <= longest else line[: longest - 3] + "..."


def plain_names(names: Sequence[str]) -> dict[str, str]:
    """Return a label for each name. Those that would read the same get their number in front."""
    labels = [plain_text(name, _LONGEST_NAME) for name in names]
    return {
        name: label if labels.count(label) == 1 else f"#{number} {label}"
        for number, (name, label) in enumerate(zip(names, labels, strict=True), 1)
    }
