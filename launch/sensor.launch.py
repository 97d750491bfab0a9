"""Starts one sensor of a site file: its RSSI driver and its estimator."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from kdgp_bringup.site_launch import sensor_actions
from kdgp_tools.plan.site.file import load_site


def start(context):
    given = context.launch_configurations
    site = load_site(given["site"])
    return sensor_actions(site, site.sensor(given["sensor"]), given["checkpoint_file"])


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("site", description="The site file."),
            DeclareLaunchArgument("sensor", description="The id of the sensor to start."),
            DeclareLaunchArgument(
                "checkpoint_file",
                default_value="",
                description="Where to keep the state between launches. Empty keeps none.",
            ),
            OpaqueFunction(function=start),
        ]
    )
