"""The actions of the launch files that take a site file."""

import atexit
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from launch.actions import GroupAction, SetEnvironmentVariable
from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from kdgp_bringup.launching import launch_actions
from kdgp_bringup.rviz_launch import rviz_action
from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_tools.processes.process import Process
from kdgp_tools.site_files.description import Site, SiteSensor
from kdgp_tools.site_files.environment import board_environment, operator_environment
from kdgp_tools.site_files.processes import explorer_process, sensor_processes
from kdgp_tools.site_files.profiles import board_profiles, explorer_profile

_TF = "tf", "tf_static"


def sensor_actions(
    site: Site, sensor: SiteSensor, checkpoint_file: str, robot: str, explorer_file: str
) -> list[Any]:
    """Return the actions that keep one sensor running, on the robot of this namespace."""
    folder = _scratch_folder()
    for name, text in (board_profiles(site, sensor) | explorer_profile(site)).items():
        (folder / name).write_text(text, encoding="utf-8")
    checkpoint_file = checkpoint_file or str(folder / "checkpoint")  # to outlast a restart
    estimator, driver = sensor_processes(site, sensor, checkpoint_file, str(site.key_path() or ""))
    plan = [estimator, _on_robot(driver, robot, _TF)]
    if explorer_file:
        explorer = explorer_process(sensor, user_path(explorer_file))
        plan.append(_on_robot(explorer, robot, (*_TF, "odom", "cmd_vel", "goal_pose")))
    return _apart(launch_actions(plan, respawn=True), board_environment(site, sensor, folder))


def view_actions(site: Site, viewer: Process, with_rviz: bool) -> list[Any]:
    """Return the actions that show a running site."""
    actions = [*launch_actions([viewer]), *(rviz_action(viewer) if with_rviz else [])]
    return _apart(actions, operator_environment(site, _scratch_folder()))


def _on_robot(process: Process, robot: str, topics: Iterable[str]) -> Process:
    """Take these topics from the robot's namespace. The swarm's must stay where they are."""
    if robot.strip("/"):
        try:
            validate_namespace(f"/{robot.strip('/')}")
        except InvalidNamespaceException:
            raise InputError(f"namespace is {robot!r:.60}; write it like robot1") from None
    return replace(process, remappings={t: str(PurePosixPath("/", robot, t)) for t in topics})


def _apart(actions: list[Any], variables: Mapping[str, str]) -> list[Any]:
    """Set the variables for these actions, and for nothing else in the launch."""
    settings = [SetEnvironmentVariable(name, value) for name, value in variables.items()]
    return [GroupAction(settings + actions)]


def _scratch_folder() -> Path:
    """It must outlast the launch's shutdown event, after which the estimator still writes."""
    folder = Path(tempfile.mkdtemp(prefix="kdgp-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
