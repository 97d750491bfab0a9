"""Starts a simulated swarm: one estimator per sensor, the field and, if asked, RViz."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction

from kdgp_bringup.launching import launch_actions
from kdgp_bringup.rviz_launch import rviz_action, window_argument, window_parameter
from kdgp_tools.processes.scenario import load_scenario, parse_set
from kdgp_tools.processes.swarm import estimator_processes, field_process, viewer_process

ARGUMENTS = [
    ("scenario", "plume", "A YAML file, or plume, stationary, radio or building."),
    ("sensors", "", "Number of sensors. Empty takes the scenario's."),
    ("steps", "0", "Steps to play. 0 is no end, or all of a survey."),
    ("seed", "", "Seed of the field, the placement and the noise. Empty takes the scenario's."),
    ("period", "1.0", "Seconds of real time per step."),
    ("set", "", "Other parameters, as in set:='encoding=basis max_rounds=20'."),
]


def start(context):
    given = context.launch_configurations
    overrides = {name: given[name] for name in ("sensors", "steps", "seed") if given[name]}
    scenario = load_scenario(given["scenario"], overrides | parse_set(given["set"]))
    plan = [*estimator_processes(scenario), field_process(scenario, {"period": given["period"]})]
    actions = [LogInfo(msg=note) for note in scenario.notes]
    if given["rviz"] == "true":
        plan.append(viewer_process(scenario, window_parameter(given["window"])))
        actions += rviz_action(plan[-1])
    return [*actions, *launch_actions(plan)]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    rviz = DeclareLaunchArgument(
        "rviz", default_value="false", choices=["true", "false"], description="Open RViz."
    )
    return LaunchDescription([*arguments, rviz, window_argument(), OpaqueFunction(function=start)])
