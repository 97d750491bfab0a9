"""Parameters of the explorer."""

from dataclasses import dataclass
from functools import cached_property

from kdgp_core.config.params import Params, param
from kdgp_core.geometry.plan_file import optional_floor_plan
from kdgp_core.geometry.walls import Walls


@dataclass(frozen=True)
class Steering(Params):
    """How a mobile sensor moves. Lengths are in metres."""

    command: str = param(
        "twist",
        "What to send: Twist or TwistStamped on cmd_vel, or PoseStamped on goal_pose for Nav2.",
        choices=("twist", "twist_stamped", "goal_pose"),
    )
    pose_source: str = param(
        "odometry", "Where the pose comes from: the topic odom, or TF.", choices=("odometry", "tf")
    )
    base_frame: str = param("base_link", "The robot's frame, for TF and TwistStamped.")
    max_speed: float = param(1.0, "Top speed, in m/s.", 0.01, 20.0)
    max_turn_rate: float = param(2.0, "Fastest turn, in rad/s.", 0.01, 10.0)
    clearance: float = param(
        0.4,
        "Distance of planned paths from walls and the site's edge. Give twice the radius.",
        0.01,
    )
    walls: tuple[float, ...] = param(
        (), "Walls to go round: x1, y1, x2, y2 of each, in one list.", -1e9, 1e9
    )
    floor_plan: str = param("", "A map_server YAML file, or an image, with more walls.")
    floor_plan_resolution: float = param(0.0, "Metres per pixel, for a bare image.", 0.0, 1e6)
    footprint: float = param(
        0.0, "How far round it one reading informs the map. 0 follows the model in use.", 0.0
    )
    odom_timeout: float = param(0.5, "Stop after this many seconds without a pose.", 0.01)
    map_timeout: float = param(5.0, "Stop after this many seconds without a new map.", 0.01)
    stuck_timeout: float = param(20.0, "Give a goal up after this many seconds in one place.", 0.01)

    def __post_init__(self) -> None:
        super().__post_init__()
        Walls(self.walls)

    @cached_property
    def obstacles(self) -> Walls:
        """The walls and the floor plan together."""
        return Walls(self.walls, optional_floor_plan(self.floor_plan, self.floor_plan_resolution))
