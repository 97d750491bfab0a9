"""Frames the shipped RViz configuration on a site."""

from pathlib import Path

import yaml

from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.rviz_frame import view_frame
from kdgp_node.viewer.layout import Layout
from kdgp_tools.plan.resources import share_dir

_OVERLAP = 1.02  # or rounding leaves seams between the cells


def write_rviz_config(model: Model, display: Display, path: str | Path) -> Path:
    """Write config/kdgp.rviz to `path`, with the frame, camera and point sizes for this site."""
    layout = Layout(model.bounds, display.grid_cells)
    config = yaml.safe_load((share_dir() / "config" / "kdgp.rviz").read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = view_frame(display.frame_id)
    x, y = map(_tidy, layout.focus)
    manager["Views"]["Current"].update(X=x, Y=y, Scale=_tidy(layout.zoom))
    cells = dict.fromkeys(("/viewer/truth", "/viewer/mean", "/viewer/std"), layout.cell)
    cells["/viewer/colour_bars"] = layout.bar_cell
    for shown in manager["Displays"]:
        if cell := cells.get(shown.get("Topic", {}).get("Value")):
            shown["Size (m)"] = _tidy(_OVERLAP * cell)
    path = Path(path)
    path.write_text(yaml.safe_dump(config), encoding="utf-8")
    return path


def _tidy(number: float) -> float:
    return float(f"{number:.7g}")  # all that RViz's float32 keeps
