"""Starts RViz 2 from a launch file."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch.actions import LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from kdgp_bringup.rviz_config import write_rviz_config
from kdgp_core.model import Model
from kdgp_core.settings import Display


def rviz_action(model: Model, display: Display, use_sim_time: bool = False) -> list[Any]:
    """Return actions that open RViz on the viewer's topics, framed on the site.

    The rest of the launch runs on if RViz is missing, or when its window is closed.
    """
    executable = shutil.which("rviz2")
    if executable is None:
        package = f"ros-{os.environ.get('ROS_DISTRO') or '$ROS_DISTRO'}-rviz2"
        advice = f"rviz2 is not installed, so the swarm runs without it; sudo apt install {package}"
        return [LogInfo(msg=advice)]
    folder = Path(tempfile.mkdtemp(prefix="kdgp-"))
    tidy = OpaqueFunction(function=lambda _: shutil.rmtree(folder, ignore_errors=True))
    rviz = Node(
        executable=executable,
        arguments=["-d", str(write_rviz_config(model, display, folder / "kdgp.rviz"))],
        parameters=[{"use_sim_time": use_sim_time}],
        output="screen",
    )
    return [RegisterEventHandler(OnShutdown(on_shutdown=[tidy])), rviz]
