"""Starts Gazebo and its bridge from a launch file."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python import has_resource
from launch.actions import ExecuteProcess, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from kdgp_bringup.gazebo.session import write_session
from kdgp_bringup.gazebo.user_world import UserWorld
from kdgp_bringup.gazebo.window import has_display
from kdgp_bringup.launching import end_launch, fail_launch, launch_actions
from kdgp_core.errors import InputError
from kdgp_node.viewer.settings import View
from kdgp_tools.processes.mobile import MobileSwarm
from kdgp_tools.processes.process import ONE_BLAS_THREAD


def gazebo_actions(
    swarm: MobileSwarm,
    gui: bool,
    user_world: UserWorld | None = None,
    window: Sequence[int] = View.window,
) -> list[Any]:
    """Write Gazebo's files, and start its server, its window, the bridge and the gate."""
    if not (shutil.which("gz") and has_resource("packages", "ros_gz_bridge")):
        package = f"ros-{os.environ.get('ROS_DISTRO') or '$ROS_DISTRO'}-ros-gz"
        raise InputError(
            f"Gazebo or ros_gz_bridge is not installed; run `sudo apt install {package}`, "
            "or add simulator:=kinematic, which needs neither"
        )
    folder = Path(tempfile.mkdtemp(prefix="kdgp-"))
    try:
        session = write_session(swarm, user_world, window, folder)
    except InputError:
        shutil.rmtree(folder)
        raise
    tidy = OpaqueFunction(function=lambda _: shutil.rmtree(folder, ignore_errors=True))
    partition = session.environment["GZ_PARTITION"]
    common = {"output": "screen", "additional_env": {**ONE_BLAS_THREAD, **session.environment}}
    notes = user_world.notes(swarm.stage) if user_world else []
    shown = []
    if gui and not has_display():
        advice = "There is no display, so Gazebo runs without its window; set DISPLAY to see it"
        shown.append(LogInfo(msg=advice))
    elif gui:
        # The window sometimes deadlocks as it quits, and has nothing to save.
        hasty = {"sigterm_timeout": "4", "sigkill_timeout": "1", "on_exit": end_launch}
        shown.append(ExecuteProcess(cmd=session.window, name="gazebo_window", **hasty, **common))
        if session.repaint:
            shown.append(ExecuteProcess(cmd=session.repaint, name="gazebo_floor", **common))
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=[tidy])),
        LogInfo(msg=f"Gazebo's world and the bridge's configuration are in {folder}"),
        LogInfo(msg=f"To reach this Gazebo with `gz`, set GZ_PARTITION={partition}"),
        *(LogInfo(msg=note) for note in notes),
        *launch_actions([swarm.gate_process()], session.environment, vital=True),
        *shown,
        ExecuteProcess(cmd=session.server, name="gazebo", on_exit=fail_launch, **common),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(session.bridge_file)}],
            on_exit=fail_launch,
            **common,
        ),
    ]
