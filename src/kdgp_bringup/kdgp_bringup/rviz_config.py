"""Frames the shipped RViz configuration on a site."""

import hashlib
import os
from pathlib import Path

import yaml

from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.rviz_frame import camera_frame, view_frame
from kdgp_node.viewer.layout import PANELS, SceneLayout
from kdgp_node.viewer.settings import View
from kdgp_tools.processes.resources import share_dir

_OVERLAP = 1.03  # or rounding leaves seams between the cells


def write_rviz_config(
    model: Model, display: Display, path: str | Path, view: View | None = None
) -> Path:
    """Write config/kdgp.rviz to `path`, with the frames, camera and point sizes for this site.

    `view` is needed where the viewer's `truth` or `window` is not the default.
    """
    path = Path(path)
    path.write_text(_framed(model, display, view or View()), encoding="utf-8")
    return path


def lasting_rviz_config(model: Model, display: Display, view: View) -> Path:
    """Return the site's file in the ROS home folder, where RViz's Save is kept for the next run.

    It is named after what it first held, so another site, window or release gets another.
    """
    text = _framed(model, display, view)
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    path = home / "kdgp" / f"site-{hashlib.sha256(text.encode()).hexdigest()[:8]}.rviz"
    try:
        if not (path.exists() and path.stat().st_size):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; set ROS_HOME") from None
    return path


def _framed(model: Model, display: Display, view: View) -> str:
    layout = SceneLayout(model, display, view)
    config = yaml.safe_load((share_dir() / "config" / "kdgp.rviz").read_text(encoding="utf-8"))
    config["Window Geometry"].update(Width=view.window[0], Height=view.window[1])
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = view_frame(display.frame_id)
    camera = manager["Views"]["Current"]
    x, y = map(_tidy, layout.focus)
    camera.update(X=x, Y=y, Scale=_tidy(1 / layout.pixel))
    camera["Target Frame"] = camera_frame(display.frame_id)
    for shown in manager["Displays"]:
        if "Size (m)" in shown:
            name = shown["Topic"]["Value"].rpartition("/")[2]
            panel = layout.panels.get(name)
            shown["Size (m)"] = _tidy(
                _OVERLAP * (panel.scale * layout.cell if panel else layout.pixel)
            )
            shown["Enabled"] = shown["Value"] = name in layout.panels or name not in PANELS
    return yaml.safe_dump(config)


def _tidy(number: float) -> float:
    return float(f"{number:.7g}")  # all that RViz's float32 keeps
