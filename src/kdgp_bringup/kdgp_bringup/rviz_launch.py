"""Starts RViz 2 from a launch file."""

import os
import re
import shutil
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo
from launch_ros.actions import Node

from kdgp_bringup.rviz_config import lasting_rviz_config
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.viewer.settings import View
from kdgp_tools.processes.process import Process


def window_argument() -> Any:
    """Declare `window`, the size that the picture is laid out for."""
    default = "x".join(map(str, View.window))
    return DeclareLaunchArgument(
        "window", default_value=default, description="Width and height of each window."
    )


def window_parameter(size: str) -> dict[str, list[int]]:
    """Return the viewer's parameter for a `window` such as 1920x1080."""
    if not re.fullmatch(r"\d{1,9}x\d{1,9}", size):
        raise InputError(f"window is {size!r:.60}; give width x height, as in window:=1920x1080")
    return {"window": [int(side) for side in size.split("x")]}


def rviz_action(viewer: Process) -> list[Any]:
    """Return actions that open RViz on the topics of `viewer`, framed on its site.

    The rest of the launch runs on if RViz is missing, or when its window is closed.
    RViz never gets simulated time, on which a pause freezes it. The viewer's stamps are zero.
    """
    executable = shutil.which("rviz2")
    if executable is None:
        package = f"ros-{os.environ.get('ROS_DISTRO') or '$ROS_DISTRO'}-rviz2"
        advice = f"rviz2 is not installed, so the swarm runs without it; sudo apt install {package}"
        return [LogInfo(msg=advice)]
    values = viewer.parameters[EVERY_NODE]
    path = lasting_rviz_config(Model.pick(values), Display.pick(values), View.pick(values))
    rviz = Node(executable=executable, arguments=["-d", str(path)], output="screen")
    return [LogInfo(msg=f"RViz opens and saves {path}; delete that file to start afresh"), rviz]
