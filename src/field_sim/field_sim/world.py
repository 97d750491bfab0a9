"""Parameters of the simulated world, and of the node that plays it."""

from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError
from kdgp_core.geometry.walls import Walls
from kdgp_core.limits import MAX_SENSORS, MAX_STEP, check_size, filter_bytes
from kdgp_survey import SurveyOptions

DEFAULT_SENSORS = 25


@dataclass(frozen=True)
class World(SurveyOptions):
    """The true field, and where the sensors stand in it."""

    field: str = param(
        "plume",
        "The true field. Naming a survey file selects survey.",
        choices=("plume", "gp", "radio", "survey"),
    )
    sensors: int = param(
        0, f"Number of sensors. 0 takes it from positions or the survey, else {DEFAULT_SENSORS}.", 0
    )
    steps: int = param(0, "Steps to run. 0 is all of a survey, or no end.", 0, MAX_STEP)
    seed: int = param(0, "Seed of the field, the placement and the noise.", 0, 2**32 - 1)
    placement: str = param(
        "grid", "Sensors on a jittered grid, or uniformly at random.", choices=("grid", "uniform")
    )
    positions: tuple[float, ...] = param((), "x, y of each sensor, instead of a placement.")
    walls: tuple[float, ...] = param((), "x1, y1, x2, y2 of each wall.", -1e9, 1e9)
    wall_clearance: float = param(0.5, "Distance that a placement keeps from walls.", 0.0)

    plume_strength: float = param(4000.0, "Factor on the plume's source term.", 0.0, 1e12)
    plume_rate: float = param(0.01, "Units of the plume equation's time per second.", 0.0, 1e6)

    router: tuple[float, ...] = param(
        (), "x, y of each router, in the order of transmitters. Empty is the centre.", -1e9, 1e9
    )
    router_power: float = param(-35.0, "Signal at 1 m from a router, in dBm.", -200.0, 200.0)
    path_loss_exponent: float = param(2.2, "The signal falls as this power of distance.", 0.0, 10.0)
    wall_loss: float = param(4.0, "Loss in each wall on the way, in dB.", 0.0, 200.0)
    shadowing_std: float = param(4.0, "Standard deviation of shadowing, in dB.", 0.0, 200.0)
    shadowing_length: float = param(3.0, "Length scale of shadowing, in metres.", 1e-9, 1e9)
    sensitivity: float = param(
        0.0,
        "A simulated sensor hears nothing below this level. 0 takes floor, if set.",
        -1e12,
        1e12,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.survey:
            object.__setattr__(self, "field", "survey")
        elif self.field == "survey":
            raise InputError("field is survey, but no file is named; set survey to its path")
        if len(self.router) % 2:
            raise InputError(f"router has {len(self.router)} numbers; give x, y per router")
        Walls(self.walls)  # checks them
        if len(self.positions) % 2:
            raise InputError(f"positions has {len(self.positions)} numbers; give x, y per sensor")
        listed = len(self.positions) // 2
        if listed and self.sensors not in (0, listed):
            raise InputError(
                f"sensors is {self.sensors}, but positions lists {listed}; set sensors to {listed}"
            )
        count = self.sensors or listed
        check_size("sensors", count, MAX_SENSORS, filter_bytes(0, count))


@dataclass(frozen=True)
class Playback(Params):
    """When and where the `field_sim` node takes readings."""

    period: float = param(
        1.0, "Seconds per step on the node's clock. 0 steps on `field_sim/advance`.", 0.0, 1e6
    )
    use_odometry: bool = param(False, "Take readings at the poses on `sensor_<id>/odom`.")
    subscriber_timeout: float = param(
        60.0, "Seconds that the first step waits for every sensor to subscribe.", 0.0
    )
