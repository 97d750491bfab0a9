"""Shows a running site in RViz, on the operator's computer."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from kdgp_bringup.rviz_launch import window_argument, window_parameter
from kdgp_bringup.site_launch import view_actions
from kdgp_tools.site_files.file import load_site
from kdgp_tools.site_files.processes import site_viewer


def start(context):
    given = context.launch_configurations
    site = load_site(given["site"])
    shown = site.sensor(given["sensor"]) if given["sensor"] else None
    viewer = site_viewer(site, shown, window_parameter(given["window"]))
    return view_actions(site, viewer, with_rviz=given["rviz"] == "true")


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("site", description="The site file."),
            DeclareLaunchArgument(
                "sensor",
                default_value="",
                description="Whose map to show. Empty is any that is heard.",
            ),
            DeclareLaunchArgument(
                "rviz",
                default_value="true",
                choices=["true", "false"],
                description="Start RViz. With false, only its topics are published.",
            ),
            window_argument(),
            OpaqueFunction(function=start),
        ]
    )
