"""Keeps one sensor of a site file running: its RSSI driver, its estimator and any explorer."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction

from kdgp_bringup.guest import as_guest

ARGUMENTS = [
    ("checkpoint_file", "", "Where to keep the state between launches. Empty keeps none."),
    ("namespace", "", "The robot's namespace, which holds its tf, unless a parent pushes one."),
    ("explorer_file", "", "The explorer's parameters. Empty starts no explorer."),
]


def start(context):
    # Imported here, where a missing library stops no parent.
    from kdgp_bringup.site_launch import sensor_actions
    from kdgp_tools.site_files.file import load_site

    given = context.launch_configurations
    site = load_site(given["site"])
    # A parent may well pass `namespace` and push it too, so the two are not joined.
    robot = given.get("ros_namespace") or given["namespace"]
    return sensor_actions(
        site, site.sensor(given["sensor"]), given["checkpoint_file"], robot, given["explorer_file"]
    )


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument("site", description="The site file."),
        DeclareLaunchArgument("sensor", description="The id of the sensor to start."),
        *(DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in ARGUMENTS),
    ]
    # Outside a group, these defaults would replace those of whatever the parent includes next.
    return LaunchDescription([GroupAction([*arguments, as_guest(start)])])
