"""Gazebo's window: the site from the south, the buttons and the clock, and no panel."""

import ctypes
import itertools
import math
import os
import sys
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from kdgp_bringup.gazebo.markers import BACKGROUND, Sizes
from kdgp_bringup.gazebo.scenery import legend_bounds
from kdgp_bringup.gazebo.sdf import add, format_xml, linear_colour
from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError

_PITCH = math.radians(65)
_FIELD_OF_VIEW = 40  # degrees from left to right; a narrow one keeps the far side large
_TOOLBAR, _BUTTONS, _MARGIN = 48, 60, 15  # pixels
_SHORTEST, _LONGEST = 300, 10_000  # pixels along a side of the window
_VIEW = "3D View"
# They have nothing to show. They fill the scene, and serve the mouse and its menu.
_HELPERS = (
    "GzSceneManager",
    "InteractiveViewControl",
    "CameraTracking",
    "EntityContextMenuPlugin",
    "SelectEntities",
    "VisualizationCapabilities",
    "MarkerManager",
)


def has_display() -> bool:
    """Tell whether the window can open. On Linux it needs an X server, also under Wayland."""
    if sys.platform != "linux":
        return True
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:  # Gazebo may bring its own
        return bool(os.environ.get("DISPLAY"))
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    display = xlib.XOpenDisplay(None)
    if display:
        xlib.XCloseDisplay(ctypes.c_void_p(display))
    return bool(display)


def format_window(bounds: Sequence[float], sizes: Sizes, window: Sequence[int]) -> str:
    """Return the file for `gz sim --gui-config`. `window` is a width and a height in pixels."""
    if not _SHORTEST <= min(window) <= max(window) <= _LONGEST:
        raise InputError(
            f"window is {window[0]}x{window[1]}; give sides of {_SHORTEST} to {_LONGEST} pixels"
        )
    config = Element("config")
    frame = add(config, "window")
    add(frame, "width", window[0])
    add(frame, "height", window[1])
    style = add(frame, "style")
    for theme in "light", "dark":  # Gazebo uses neither unless it has both
        style.set(f"toolbar_color_{theme}", "#f3f3f3")
        style.set(f"toolbar_text_color_{theme}", "#111111")
    add(frame, "menus/drawer", default="false")
    add(frame, "dialog_on_exit", "false")

    scene = _add_plugin(config, "MinimalScene", _VIEW, state="docked")
    add(scene, "engine", "ogre2")
    add(scene, "scene", "scene")
    add(scene, "background_color", *linear_colour(BACKGROUND))
    add(scene, "horizontal_fov", _FIELD_OF_VIEW)
    add(scene, "camera_pose", *_camera_position(bounds, sizes, window), 0, _PITCH, math.pi / 2)
    clip = add(scene, "camera_clip")
    add(clip, "near", sizes.view / 1000)
    add(clip, "far", sizes.view * 100)
    for name in _HELPERS:
        _add_plugin(config, name, name, width=5, height=5)
    buttons = _add_plugin(config, "WorldControl", "World control", "left", height=72, z=1)
    for option in "play_pause", "step", "start_paused", "use_event":
        add(buttons, option, "true")
    clock = _add_plugin(config, "WorldStats", "World stats", "right", width=290, height=110, z=1)
    for option in "sim_time", "real_time", "real_time_factor":
        add(clock, option, "true")
    return "".join(map(format_xml, config))  # the format has no root element


def _add_plugin(
    config: Element, library: str, name: str, corner: str = "", state: str = "floating", **box: int
) -> Element:
    plugin = add(config, "plugin", filename=library, name=name)
    card = add(plugin, "gz-gui")
    add(card, "title", name)
    add(card, "property", state, key="state", type="string")
    for key in "showTitleBar", "resizable":
        add(card, "property", "false", key=key, type="bool")
    for key, value in box.items():
        add(card, "property", value, key=key, type="double")
    if corner:
        anchors = add(card, "anchors", target=_VIEW)
        for side in corner, "bottom":
            add(anchors, "line", own=side, target=side)
    return plugin


def _camera_position(bounds: Sequence[float], sizes: Sizes, window: Sequence[int]) -> Floats:
    """Return the nearest place from which the site, its markers and the legend are in view."""
    legend = legend_bounds(bounds, sizes)
    middle = np.array([(bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2, 0])
    corners = [
        *itertools.product(bounds[::2], bounds[1::2], (0, sizes.mast)),
        *itertools.product(legend[::2], legend[1::2], (0,)),
    ]
    sin, cos = math.sin(_PITCH), math.cos(_PITCH)
    axes = np.array([(1, 0, 0), (0, sin, cos), (0, cos, -sin)])
    right, up, ahead = axes @ (corners - middle).T
    # How far the view reaches from its axis, per metre ahead.
    per_pixel = math.tan(math.radians(_FIELD_OF_VIEW / 2)) / (window[0] / 2)
    aside = per_pixel * (window[0] / 2 - _MARGIN)
    above, below = (per_pixel * ((window[1] - _TOOLBAR) / 2 - gap) for gap in (_MARGIN, _BUTTONS))
    top, bottom = np.max(up - above * ahead), np.min(up + below * ahead)
    depth = min((bottom - top) / (above + below), np.min(ahead - np.abs(right) / aside))
    height = (top + above * depth + bottom - below * depth) / 2
    return middle + np.array([0, height, depth]) @ axes
