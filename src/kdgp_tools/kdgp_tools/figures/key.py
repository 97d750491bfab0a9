"""The key to a sheet's marks."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kdgp_tools.figures.marks import FOUND, ROUTER, SENSOR, SILENCE
from kdgp_tools.figures.scene import Scene
from kdgp_tools.figures.style import FIELD_COLOURS, INK, LINK, MUTED, THRESHOLD, halo

_LOOKS: dict[str, dict[str, Any]] = {
    "reading": {**SENSOR, "mfc": FIELD_COLOURS(0.6), "ms": 7},
    "not heard": {**SILENCE, "ms": 8},
    "sensor": SENSOR,
    "link": {"ls": "-", "color": LINK},
    "transmitter": {**ROUTER, "path_effects": halo(2, INK)},
    "found": FOUND,
    "wall": {"ls": "-", "color": INK},
    "threshold": {"ls": "-", "color": THRESHOLD},
    "faded": {"marker": "s", "ms": 10, "mfc": "#e2e9ec", "mec": "#c5ccd6"},
}


def why_faded(scene: Scene) -> str:
    """Return the key's words for faded ground."""
    return "faded: little is known" + ("" if scene.on_floor.all() else ", or off the plan")


def draw_key(figure: Figure, left: float, shown: dict[str, bool | str]) -> None:
    """List at the foot the marks that are `shown`. A text there takes the place of the name."""
    names = [name for name in _LOOKS if shown.get(name)]
    if not names:
        return
    across, up = figure.get_size_inches()
    labels = [words if isinstance(words := shown[name], str) else name for name in names]
    needed = sum(0.55 + 0.075 * len(label) for label in labels)
    figure.legend(
        [Line2D([], [], **{"ls": "", **_LOOKS[name]}) for name in names],
        labels,
        loc="center left",
        bbox_to_anchor=(left / across, 0.28 / up),
        ncols=len(names) if needed < across - left else -(-len(names) // 2),
        frameon=False,
        fontsize=9.5,
        labelcolor=MUTED,
        borderaxespad=0,
        borderpad=0,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.6,
    )
