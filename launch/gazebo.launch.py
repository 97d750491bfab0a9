"""Starts fixed and exploring sensors on simulated time, in Gazebo or the kinematic simulator."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from kdgp_bringup.rviz_launch import window_argument
from kdgp_bringup.simulation import simulation_actions

SWITCH = ["true", "false"]
ARGUMENTS = [
    ("simulator", "gazebo", ["gazebo", "kinematic"], "What moves the sensors and keeps the time."),
    ("scenario", "", None, "A YAML file, or radio, building, plume or stationary. Empty is radio."),
    ("world", "", None, "Your own SDF world. Empty generates one from the scenario."),
    ("models", "", None, "The models of that world that carry a sensor, as in models:=a,b,c."),
    ("sensors", "", None, "Number of sensors, fixed and mobile. Empty is 5, or one per model."),
    ("mobile", "", None, "How many of them explore, from id 0 up. Empty is all that can."),
    ("steps", "0", None, "Steps to play. 0 is no end."),
    ("seed", "", None, "Seed of the field, the starts and the noise. Empty takes the scenario's."),
    ("real_time_factor", "1.0", None, "Simulated seconds per second."),
    ("paused", "false", SWITCH, "Start paused."),
    ("set", "", None, "Other parameters, as in set:='max_speed=0.5 radio_range=15'."),
    ("gui", "true", SWITCH, "Open Gazebo's window, if there is a display."),
    ("rviz", "false", SWITCH, "Open RViz on the swarm."),
]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, choices=choices, description=description)
        for name, default, choices, description in ARGUMENTS
    ]
    start = OpaqueFunction(
        function=lambda context: simulation_actions(context.launch_configurations)
    )
    return LaunchDescription([*arguments, window_argument(), start])
