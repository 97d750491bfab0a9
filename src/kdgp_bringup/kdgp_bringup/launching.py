"""Turns a plan into actions for `ros2 launch`."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from kdgp_tools.processes.process import ONE_BLAS_THREAD, Process
from kdgp_tools.runs.supervisor import SwarmError

_RESPAWN_SECONDS = 2.0  # as in the systemd units


def launch_actions(
    plan: Iterable[Process],
    environment: Mapping[str, str] | None = None,
    vital: bool = False,
    respawn: bool = False,
) -> list[Any]:
    """Return one action per process. The launch ends when any of them does.

    That is a failure if the process failed, or if it is `vital`. With `respawn` it starts again
    instead, and the launch goes on. Only these processes get `environment`.
    """
    folder = Path(tempfile.mkdtemp(prefix="kdgp-"))
    tidy = OpaqueFunction(function=lambda _: shutil.rmtree(folder, ignore_errors=True))
    nodes = [
        Node(
            package=process.package,
            executable=process.executable,
            exec_name=process.label,
            namespace=process.namespace or None,
            arguments=list(process.arguments),
            parameters=[str(process.write_parameters(folder))],
            remappings=list(process.remappings.items()),
            additional_env={**ONE_BLAS_THREAD, **(environment or {})},
            output="screen",
            on_exit=None if respawn else fail_launch if vital else end_launch,
            respawn=respawn,
            respawn_delay=_RESPAWN_SECONDS,
        )
        for process in plan
    ]
    return [RegisterEventHandler(OnShutdown(on_shutdown=[tidy])), *nodes]


def end_launch(event: Any, context: Any) -> Any:
    """End the launch as a process exits, with a failure if it failed."""
    if event.returncode:
        fail_launch(event, context)
    return None if context.is_shutdown else Shutdown()  # a line from each would bury the cause


def fail_launch(event: Any, context: Any) -> None:
    """Fail the launch as a process exits. Gazebo and ROS nodes exit with 0 when told to stop."""
    if not context.is_shutdown:
        code = event.returncode
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        # Only an exception gives `ros2 launch` a failing exit status.
        raise SwarmError(f"{event.process_name} {how}, so the launch stops; see above")
