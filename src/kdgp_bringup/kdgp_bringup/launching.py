"""Turns a plan into actions for `ros2 launch`."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from kdgp_tools.plan.process import ONE_BLAS_THREAD, Process
from kdgp_tools.runs.supervisor import SwarmError


def launch_actions(plan: Iterable[Process]) -> list[Any]:
    """Return one action per process. The launch ends when any of them does."""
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
            additional_env=ONE_BLAS_THREAD,
            output="screen",
            on_exit=_end_launch,
        )
        for process in plan
    ]
    return [RegisterEventHandler(OnShutdown(on_shutdown=[tidy])), *nodes]


def _end_launch(event: Any, context: Any) -> Any:
    if event.returncode and not context.is_shutdown:
        # Only an exception gives `ros2 launch` a failing exit status.
        raise SwarmError(f"{event.process_name} ended with status {event.returncode}; see above")
    return Shutdown()
