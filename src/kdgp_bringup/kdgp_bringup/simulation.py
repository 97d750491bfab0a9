"""Turns the arguments of gazebo.launch.py into actions."""

import shlex
from collections.abc import Mapping
from typing import Any

from launch.actions import LogInfo

from kdgp_bringup.gazebo.actions import gazebo_actions
from kdgp_bringup.launching import launch_actions
from kdgp_bringup.rviz_launch import rviz_action, window_parameter
from kdgp_tools.processes.mobile import load_mobile_swarm
from kdgp_tools.processes.scenario import parse_settings
from kdgp_tools.processes.swarm import viewer_process

_PARAMETERS = ("sensors", "mobile", "steps", "seed", "real_time_factor", "paused")


def simulation_actions(given: Mapping[str, str]) -> list[Any]:
    """Return the simulator, the swarm and, if asked, RViz."""
    overrides = {name: given[name] for name in _PARAMETERS if given[name]}
    swarm = load_mobile_swarm(
        given["scenario"], overrides | parse_settings(shlex.split(given["set"]))
    )
    scenario, plan = swarm.scenario, swarm.processes()
    actions = [LogInfo(msg=note) for note in scenario.notes]
    if given["simulator"] == "gazebo":
        actions += gazebo_actions(swarm, gui=given["gui"] == "true")
    else:
        actions += launch_actions([swarm.kinematic_process()], vital=True)
    if given["rviz"] == "true":
        plan.append(viewer_process(scenario, window_parameter(given["window"])))
        actions += rviz_action(plan[-1])
    return [*actions, *launch_actions(plan)]
