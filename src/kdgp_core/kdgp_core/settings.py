"""Parameters of a sensor, other than its model."""

from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_GRID_CELLS, MAX_SENSORS, MAX_STEP, check_grid


@dataclass(frozen=True)
class Protocol(Params):
    """How the sensors of a swarm talk to each other."""

    encoding: str = param(
        "positions",
        "How columns of H_r travel: as positions, or with the paper's basis values.",
        choices=("positions", "basis"),
    )
    rmse_threshold: float = param(
        0.01, "θ: consensus stops when a round changes H_r by a smaller share.", 0.0, 1.0
    )
    max_rounds: int = param(15, "T_max: consensus stops after this many rounds.", 1, 1000)
    round_timeout: float = param(
        0.05, "Seconds that a round waits for a neighbour. It also paces resends.", 0.005, 600.0
    )
    heartbeat_period: float = param(1.0, "Seconds between summaries when all is well.", 0.01, 600.0)
    history: int = param(64, "Steps for which late readings still count.", 4, 4096)
    radio_range: float = param(
        0.0, "Sensors further apart than this do not hear each other. 0 is no limit.", 0.0
    )
    outlier_gate: float = param(
        8.0, "Readings this many standard deviations off are outliers. 0 trusts all.", 0.0
    )


@dataclass(frozen=True)
class Identity(Params):
    """Who a sensor is, and whom it listens to."""

    sensor_id: int = param(0, "This sensor's id, unique in the swarm.", 0, MAX_SENSORS - 1)
    neighbours: tuple[int, ...] = param(
        (),
        "Ids of the sensors to listen to, while they are within radio_range.",
        0,
        MAX_SENSORS - 1,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sensor_id in self.neighbours:
            raise InputError(f"sensor {self.sensor_id} is its own neighbour; take it off the list")
        object.__setattr__(self, "neighbours", tuple(sorted(set(self.neighbours))))


@dataclass(frozen=True)
class Display(Params):
    """How maps are published."""

    grid_cells: int = param(
        100, f"Map points along the site's longer side, at most {MAX_GRID_CELLS}.", 2
    )
    unit: str = param("", "The field's unit, such as dBm.")
    frame_id: str = param("map", "The site's coordinate frame.")
    coverage_threshold: float = param(
        -75.0, "A place where no level is above this is a dead zone.", -1e12, 1e12
    )
    floor_plan: str = param("", "A map_server YAML file, or an image, to lay under the map.")
    floor_plan_resolution: float = param(0.0, "Metres per pixel, for a bare image.", 0.0, 1e6)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_grid(self.grid_cells)


@dataclass(frozen=True)
class Storage(Params):
    """Files on the sensor."""

    checkpoint_file: str = param("", "Where to keep the state across restarts. Empty keeps none.")
    checkpoint_period: float = param(
        0.0, "Seconds between checkpoints. 0 is 30, or longer to write under 100 MB a day.", 0.0
    )
    key_file: str = param("", "A file with the swarm's shared key. Empty means no authentication.")


@dataclass(frozen=True)
class Faults(Params):
    """Damage to a sensor's reception, for trying a swarm out."""

    loss: float = param(0.0, "Chance of dropping each message from a neighbour.", 0.0, 0.95)
    cut_neighbours: tuple[int, ...] = param(
        (), "Neighbours not heard during the cut.", 0, MAX_SENSORS - 1
    )
    cut_from: int = param(0, "The step at which the cut begins.", 0, MAX_STEP)
    cut_to: int = param(0, "The step at which the links return.", 0, MAX_STEP)

    def cuts(self, sender: int, step: int) -> bool:
        """Tell whether the link from `sender` is down at `step`."""
        return self.cut_from <= step < self.cut_to and sender in self.cut_neighbours
