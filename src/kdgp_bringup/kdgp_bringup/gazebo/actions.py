"""Starts Gazebo and its bridge from a launch file."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python import has_resource
from launch.actions import ExecuteProcess, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from kdgp_bringup.gazebo.bridge import format_bridge
from kdgp_bringup.gazebo.world import format_world
from kdgp_bringup.launching import end_launch, fail_launch, launch_actions
from kdgp_core.errors import InputError
from kdgp_tools.processes.mobile import MobileSwarm


def gazebo_actions(swarm: MobileSwarm, gui: bool) -> list[Any]:
    """Write the world and the bridge's configuration, and start the processes.

    The server and the window are started apart: one `gz sim` for both exits with 0 whichever ends.
    """
    gz = shutil.which("gz")
    if gz is None or not has_resource("packages", "ros_gz_bridge"):
        package = f"ros-{os.environ.get('ROS_DISTRO') or '$ROS_DISTRO'}-ros-gz"
        raise InputError(
            f"Gazebo or ros_gz_bridge is not installed; run `sudo apt install {package}`, "
            "or add simulator:=kinematic, which needs neither"
        )
    stage, scenario = swarm.stage, swarm.scenario
    folder = Path(tempfile.mkdtemp(prefix="kdgp-"))
    world_file, bridge_file = folder / "world.sdf", folder / "bridge.yaml"
    try:
        mesh = folder / "floor_plan.stl"
        world = format_world(stage, scenario.model.bounds, swarm.routers, scenario.plan, mesh)
    except InputError:
        folder.rmdir()
        raise
    world_file.write_text(world, encoding="utf-8")
    bridge_file.write_text(format_bridge(stage), encoding="utf-8")
    tidy = OpaqueFunction(function=lambda _: shutil.rmtree(folder, ignore_errors=True))
    # Servers of one partition share their topics, so each launch has its own.
    partition = os.environ.get("GZ_PARTITION") or folder.name
    environment = {"GZ_PARTITION": partition}
    common = {"output": "screen", "additional_env": environment}
    window = ExecuteProcess(
        cmd=[gz, "sim", "-g"], name="gazebo_window", on_exit=end_launch, **common
    )
    server = [gz, "sim", *([] if stage.paused else ["-r"]), "-s", str(world_file)]
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=[tidy])),
        LogInfo(msg=f"Gazebo's world and the bridge's configuration are in {folder}"),
        LogInfo(msg=f"To reach this Gazebo with `gz`, set GZ_PARTITION={partition}"),
        *launch_actions([swarm.gate_process()], environment, vital=True),
        *([window] if gui else []),
        ExecuteProcess(cmd=server, name="gazebo", on_exit=fail_launch, **common),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge_file)}],
            on_exit=fail_launch,
            **common,
        ),
    ]
