"""A scenario with an end, and the faults to put it through."""

from dataclasses import dataclass

import numpy as np

from kdgp_core.errors import InputError
from kdgp_core.limits import filter_bytes, format_bytes
from kdgp_core.model import Model
from kdgp_core.settings import Display, Faults
from kdgp_tools.processes.scenario import Scenario

MAX_RUN_BYTES = 12e9
_DEFAULT_STEPS = 30
_COPIES_OF_MAPS = 6
_BYTES_PER_READING = 200


@dataclass(frozen=True)
class Job:
    """`cut` holds the steps during which the swarm is in two halves."""

    scenario: Scenario
    steps: int
    loss: float
    cut: range

    @classmethod
    def of(cls, scenario: Scenario, loss: str = "0", partition: str = "") -> "Job":
        """Read --loss and --partition, and refuse a run that would not fit in memory."""
        recorded = scenario.source.steps
        steps = scenario.world.steps or recorded or _DEFAULT_STEPS
        steps = min(steps, recorded or steps)
        job = cls(scenario, steps, Faults.pick({"loss": loss}).loss, _parse_cut(partition, steps))
        check_memory(job._bytes_needed(), "sensors, steps, grid_cells or basis_size")
        return job

    def faults(self) -> list[Faults]:
        """Return each sensor's faults. The cut runs across the swarm's longer side."""
        positions = self.scenario.source.positions(1)
        along = positions[:, np.argmax(np.ptp(positions, axis=0))]
        first_half = np.argsort(np.argsort(along, kind="stable")) < len(along) // 2
        return [
            Faults(
                self.loss,
                tuple(other for other in listed if first_half[other] != first_half[sensor]),
                self.cut.start,
                self.cut.stop,
            )
            for sensor, listed in enumerate(self.scenario.neighbours)
        ]

    def _bytes_needed(self) -> float:
        scenario = self.scenario
        count, levels = scenario.source.sensors, len(scenario.model.names)
        size = scenario.model.basis.size if scenario.model.uses_filter else 0
        filters = filter_bytes(size, count) * (levels if size else 1)
        window = (20 + 4 * levels) * count * min(self.steps, scenario.protocol.history)
        maps = _map_bytes(scenario.model, scenario.display)
        own = window + maps + filters * scenario.source.moving
        own += (_BYTES_PER_READING + 50 * levels) * self.steps
        return float(count * own + maps_bytes(scenario.model, scenario.display) + filters)


def check_memory(needed: float, sizes: str) -> None:
    """Refuse a run that would need too many bytes, and name the `sizes` to lower."""
    if needed > MAX_RUN_BYTES:
        raise InputError(
            f"this run would need about {format_bytes(needed)} of memory, and the limit is "
            f"{format_bytes(MAX_RUN_BYTES)}; lower {sizes}"
        )


def maps_bytes(model: Model, display: Display) -> float:
    """Return the memory that comparing, drawing and writing all transmitters' maps takes."""
    return _COPIES_OF_MAPS * len(model.names) * _map_bytes(model, display)


def _map_bytes(model: Model, display: Display) -> float:
    sides = np.ptp(np.reshape(model.bounds, (2, 2)), axis=0)
    return float(16 * display.grid_cells**2 * sides.min() / sides.max())


def _parse_cut(text: str, steps: int) -> range:
    if not text:
        return range(0)
    first, _, last = (part.strip() for part in text.partition(":"))
    if not (first.isdecimal() and last.isdecimal() and int(first) < int(last)):
        raise InputError(f"--partition is {text!r:.40}; give FROM:TO with FROM < TO, such as 5:15")
    if int(first) >= steps:
        raise InputError(f"--partition begins at step {first} of {steps}; cut earlier or add steps")
    return range(max(int(first), 1), min(int(last), steps))  # the links return for the last step
