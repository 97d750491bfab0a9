"""The viewer's colour scales and lettering, which need no Matplotlib."""

import math
import unicodedata
from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.model import Model
from kdgp_node.viewer.settings import View

_FIELD_STOPS = (
    "440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725"  # viridis
)
STD_STOPS = "0c2340 1d4f8c 4a88c2 92bfe0 d6e8f5"  # a calm blue, which leaves the eye to the field
NO_DATA = 0x505050

_SPELLINGS = str.maketrans(
    {"μ": "u", "°": "deg ", "Ω": "Ohm", "−": "-", "·": "*", "⁄": "/", "‰": "permille"}
)


@dataclass(frozen=True)
class ColourScale:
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


def std_unit(unit: str) -> str:
    """Return the unit of a standard deviation: levels in dBm differ by dB."""
    return "dB" if unit.strip().startswith("dB") else unit


def plain_text(words: str, longest: int) -> str:
    """Spell `words` as one line of ASCII, since RViz looks up a glyph for each byte."""
    letters = unicodedata.normalize("NFKD", words).translate(_SPELLINGS)
    line = " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
    line = "".join(c if " " <= c <= "~" else "?" for c in line)
    return line if len(line) <= longest else line[: longest - 3] + "..."
