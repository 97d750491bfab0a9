"""The actions of the launch files that take a site file."""

import atexit
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launch.actions import GroupAction, SetEnvironmentVariable

from kdgp_bringup.launching import launch_actions
from kdgp_bringup.rviz_launch import rviz_action
from kdgp_tools.plan.process import Process
from kdgp_tools.plan.site.description import Sensor, Site
from kdgp_tools.plan.site.environment import board_environment, operator_environment
from kdgp_tools.plan.site.processes import sensor_processes
from kdgp_tools.plan.site.profiles import board_profiles


def sensor_actions(site: Site, sensor: Sensor, checkpoint_file: str) -> list[Any]:
    """Return the actions that run one sensor."""
    folder = _scratch_folder()
    for name, text in board_profiles(site, sensor).items():
        (folder / name).write_text(text, encoding="utf-8")
    if not checkpoint_file and not site.is_local:  # to outlast the restart at a new address
        checkpoint_file = str(folder / "checkpoint")
    plan = sensor_processes(site, sensor, checkpoint_file, str(site.key_path() or ""))
    return _apart(launch_actions(plan), board_environment(site, sensor, folder))


def view_actions(site: Site, viewer: Process, with_rviz: bool) -> list[Any]:
    """Return the actions that show a running site."""
    actions = [*launch_actions([viewer]), *(rviz_action(viewer) if with_rviz else [])]
    return _apart(actions, operator_environment(site, _scratch_folder()))


def _apart(actions: list[Any], variables: Mapping[str, str]) -> list[Any]:
    """Set the variables for these actions, and for nothing else in the launch."""
    settings = [SetEnvironmentVariable(name, value) for name, value in variables.items()]
    return [GroupAction(settings + actions)]


def _scratch_folder() -> Path:
    """It must outlast the launch's shutdown event, after which the estimator still writes."""
    folder = Path(tempfile.mkdtemp(prefix="kdgp-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
