"""Parameters of the viewer."""

from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError
from kdgp_core.geometry.walls import Walls
from kdgp_core.limits import MAX_SENSORS

WRITABLE = ("sensor", "field_limits", "std_limits")


@dataclass(frozen=True)
class View(Params):
    """What the viewer shows."""

    sensor_ids: tuple[int, ...] = param((0,), "Ids of the sensors to show.", 0, MAX_SENSORS - 1)
    sensor: int = param(
        -1, "Whose map to show; -1 is the lowest id. Writable.", -1, MAX_SENSORS - 1
    )
    placed: tuple[int, ...] = param(
        (), "Ids of the sensors whose place is known before they start.", 0, MAX_SENSORS - 1
    )
    places: tuple[float, ...] = param((), "x, y of each of those.", -1e9, 1e9)
    walls: tuple[float, ...] = param((), "Walls to draw: x1, y1, x2, y2 of each.", -1e9, 1e9)
    router: tuple[float, ...] = param((), "A router to draw: x, y.", -1e9, 1e9)
    field_limits: tuple[float, ...] = param(
        (), "Ends of the colour scale of mean and truth. Empty is μ ± 3σ_s. Writable.", -1e15, 1e15
    )
    std_limits: tuple[float, ...] = param(
        (), "Ends of the standard deviation's colour scale. Empty is 0, σ_s. Writable.", 0.0, 1e15
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "sensor_ids", tuple(sorted(set(self.sensor_ids))))
        ids = self.sensor_ids
        if not ids:
            raise InputError("sensor_ids is empty; list the sensors to show")
        if self.chosen not in ids:
            raise InputError(
                f"there is no sensor {self.sensor}; choose one of sensor_ids, {ids[0]} to {ids[-1]}"
            )
        Walls(self.walls)  # checks them
        if len(self.router) not in (0, 2):
            raise InputError(f"router is {list(self.router)}; give x, y")
        for name in ("field_limits", "std_limits"):
            limits = getattr(self, name)
            if limits and (len(limits) != 2 or limits[0] >= limits[1]):
                raise InputError(f"{name} is {list(limits)}; give a low and a higher number")

    @property
    def chosen(self) -> int:
        """The sensor whose map is shown."""
        return self.sensor_ids[0] if self.sensor < 0 else self.sensor
