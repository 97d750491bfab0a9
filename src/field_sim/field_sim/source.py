"""Where readings come from: a simulated field or a recorded survey."""

from typing import Protocol

from field_sim.replay import Replay
from field_sim.simulation import Simulation
from field_sim.world import World
from kdgp_core.arrays import Floats
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.model import Model
from kdgp_core.reading import Reading
from kdgp_survey import read_survey


class Source(Protocol):
    """Readings by step. Steps count from 1, and may be asked for in any order."""

    @property
    def sensors(self) -> int:
        """How many sensors there are. Their ids run from 0."""

    @property
    def steps(self) -> int | None:
        """A survey's length. A simulation has no end."""

    @property
    def moving(self) -> bool:
        """Whether positions change from step to step."""

    def positions(self, step: int) -> Floats:
        """Return where each sensor is, shaped (sensors, 2)."""

    def readings(self, step: int) -> list[Reading]:
        """Return at most one reading per sensor."""

    def truth(self, step: int, x: Floats, y: Floats) -> Floats | None:
        """Return the true field shaped (y, x), if it is known: the strongest of several."""


def make_source(world: World, model: Model, plan: FloorPlan | None = None) -> Source:
    """Return the source that `world` describes, on the model's site and among the plan's walls."""
    if world.field == "survey":
        return Replay(read_survey(world), world.sensors, model.transmitters)
    return Simulation(world, model, plan)
