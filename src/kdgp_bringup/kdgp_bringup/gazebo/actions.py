"""Starts Gazebo and its bridge from a launch file."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from ament_index_python import has_resource
from launch.actions import ExecuteProcess, LogInfo, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from kdgp_bringup.gazebo.bridge import format_bridge
from kdgp_bringup.gazebo.world import format_world
from kdgp_core.errors import InputError
from kdgp_tools.plan.mobile import MobileSwarm


def gazebo_actions(swarm: MobileSwarm, gui: bool) -> list[Any]:
    """Write the world and the bridge's configuration. The launch ends when either process does."""
    gz = shutil.which("gz")
    if gz is None or not has_resource("packages", "ros_gz_bridge"):
        package = f"ros-{os.environ.get('ROS_DISTRO') or '$ROS_DISTRO'}-ros-gz"
        raise InputError(
            f"Gazebo or ros_gz_bridge is not installed; run `sudo apt install {package}`, "
            "or add simulator:=kinematic, which needs neither"
        )
    stage, bounds, world = swarm.stage, swarm.scenario.model.bounds, swarm.scenario.world
    centre = np.reshape(bounds, (2, 2)).mean(axis=0).tolist()
    router = (world.router or centre) if world.field == "radio" else ()
    folder = Path(tempfile.mkdtemp(prefix="kdgp-"))
    world_file, bridge_file = folder / "world.sdf", folder / "bridge.yaml"
    world_file.write_text(format_world(stage, bounds, router), encoding="utf-8")
    bridge_file.write_text(format_bridge(stage), encoding="utf-8")
    tidy = OpaqueFunction(function=lambda _: shutil.rmtree(folder, ignore_errors=True))
    flags = [flag for flag, wanted in (("-r", not stage.paused), ("-s", not gui)) if wanted]
    common = {"output": "screen", "on_exit": Shutdown()}
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=[tidy])),
        LogInfo(msg=f"Gazebo's world and the bridge's configuration are in {folder}"),
        ExecuteProcess(cmd=[gz, "sim", *flags, str(world_file)], name="gazebo", **common),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge_file)}],
            **common,
        ),
    ]
