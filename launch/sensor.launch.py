"""Starts one sensor of a site file: its RSSI driver and its estimator."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable

from kdgp_bringup.launching import launch_actions
from kdgp_tools.plan.site.file import load_site
from kdgp_tools.plan.site.processes import sensor_processes


def start(context):
    given = context.launch_configurations
    site = load_site(given["site"])
    sensor = site.sensor(given["sensor"])
    plan = sensor_processes(site, sensor, given["checkpoint_file"], str(site.key_path() or ""))
    network = [
        SetEnvironmentVariable(*pair) for pair in site.environment(sensor.neighbours).items()
    ]
    return [*network, *launch_actions(plan)]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("site", description="The site file."),
            DeclareLaunchArgument("sensor", description="The id of the sensor to start."),
            DeclareLaunchArgument(
                "checkpoint_file",
                default_value="",
                description="Where to keep the state across restarts. Empty keeps none.",
            ),
            OpaqueFunction(function=start),
        ]
    )
