"""Parameters of the explorer."""

from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.geometry.walls import Walls


@dataclass(frozen=True)
class Steering(Params):
    """How a mobile sensor moves. Lengths are in metres."""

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
    footprint: float = param(
        3.0, "How far round it one reading informs the map: the model's length_scale.", 1e-9
    )
    odom_timeout: float = param(0.5, "Stop after this many seconds without odometry.", 0.01)
    map_timeout: float = param(5.0, "Stop after this many seconds without a new map.", 0.01)

    def __post_init__(self) -> None:
        super().__post_init__()
        Walls(self.walls)
