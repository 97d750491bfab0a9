"""Parameters of the viewer."""

from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError
from kdgp_core.geometry.walls import Walls
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.model import Model

WRITABLE = ("sensor", "transmitter", "field_limits", "std_limits")

_NARROWEST_WINDOW = 1280


@dataclass(frozen=True)
class View(Params):
    """What the viewer shows."""

    sensor_ids: tuple[int, ...] = param((0,), "Ids of the sensors to show.", 0, MAX_SENSORS - 1)
    sensor: int = param(
        -1, "Whose map to show; -1 is the lowest id that is heard. Writable.", -1, MAX_SENSORS - 1
    )
    transmitter: str = param("", "Which transmitter to show; empty is the strongest. Writable.")
    truth: bool = param(True, "Keep room for the true field, which only a simulation has.")
    window: tuple[int, ...] = param((1366, 700), "Width and height of RViz's window.", 600, 10_000)
    placed: tuple[int, ...] = param(
        (), "Ids of the sensors whose place is known before they start.", 0, MAX_SENSORS - 1
    )
    places: tuple[float, ...] = param((), "x, y of each of those.", -1e9, 1e9)
    walls: tuple[float, ...] = param((), "Walls to draw: x1, y1, x2, y2 of each.", -1e9, 1e9)
    router: tuple[float, ...] = param(
        (), "x, y of each transmitter. Empty draws the model's locations.", -1e9, 1e9
    )
    field_limits: tuple[float, ...] = param(
        (), "Ends of the colour scale of mean and truth. Empty chooses them. Writable.", -1e15, 1e15
    )
    std_limits: tuple[float, ...] = param(
        (),
        "Ends of the standard deviation's colour scale. Empty chooses them. Writable.",
        0.0,
        1e15,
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
        if len(self.router) % 2:
            raise InputError(f"router is {list(self.router)}; give x, y")
        if len(self.places) != 2 * len(self.placed) or not set(self.placed) <= set(ids):
            raise InputError("placed must list some of sensor_ids, and places x, y of each")
        if len(self.window) != 2 or self.window[0] < _NARROWEST_WINDOW:
            raise InputError(
                f"window is {list(self.window)}; give a width from {_NARROWEST_WINDOW} and a height"
            )
        for name in ("field_limits", "std_limits"):
            limits = getattr(self, name)
            if limits and (len(limits) != 2 or limits[0] >= limits[1]):
                raise InputError(f"{name} is {list(limits)}; give a low and a higher number")

    def check_against(self, model: Model) -> None:
        """Refuse transmitters that the model does not have."""
        if self.transmitter and self.transmitter not in model.names:
            raise InputError(
                f"there is no transmitter {self.transmitter!r:.60}; "
                f"choose one of {list(model.transmitters)!r:.400}, or '' for the strongest"
            )
        if len(self.router) not in (0, 2 * len(model.names)):
            raise InputError(f"router is {list(self.router)}; give x, y of each transmitter")

    def transmitter_places(self, model: Model) -> dict[str, tuple[float, float]]:
        """Return where to draw transmitters, by name."""
        places = zip(self.router[::2], self.router[1::2], strict=True)
        return dict(zip(model.names, places, strict=False)) or model.known_positions

    @property
    def chosen(self) -> int:
        """The sensor whose map is shown first."""
        return self.sensor_ids[0] if self.sensor < 0 else self.sensor
