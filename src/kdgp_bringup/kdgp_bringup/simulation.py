"""Turns the arguments of gazebo.launch.py into actions."""

from collections.abc import Mapping
from typing import Any

from launch.actions import LogInfo

from kdgp_bringup.gazebo.actions import gazebo_actions
from kdgp_bringup.gazebo.arguments import load_simulation
from kdgp_bringup.launching import launch_actions
from kdgp_bringup.rviz_launch import rviz_action, window_parameter
from kdgp_tools.processes.swarm import viewer_process


def simulation_actions(given: Mapping[str, str]) -> list[Any]:
    """Return the simulator, the swarm and, if asked, RViz."""
    swarm, user_world = load_simulation(given)
    scenario, plan = swarm.scenario, swarm.processes()
    window = window_parameter(given["window"])
    actions = [LogInfo(msg=note) for note in scenario.notes]
    if given["simulator"] == "gazebo":
        actions += gazebo_actions(swarm, given["gui"] == "true", user_world, window["window"])
    else:
        actions += launch_actions([swarm.kinematic_process()], vital=True)
    if given["rviz"] == "true":
        plan.append(viewer_process(scenario, window))
        actions += rviz_action(plan[-1])
    return [*actions, *launch_actions(plan)]
