"""How a simulated swarm is wired, and how it is packed into processes."""

import math
from dataclasses import dataclass

import numpy as np

from field_sim.source import Source
from kdgp_core.arrays import Floats
from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError
from kdgp_tools.processes.graph import (
    connecting_range,
    neighbours_within,
    require_connected,
    shortest_connecting_range,
)

_STEPS_SAMPLED = 200


@dataclass(frozen=True)
class Topology(Params):
    """Links and processes of a swarm on one machine."""

    links: tuple[int, ...] = param(
        (), "Pairs of ids that hear each other. Empty links sensors within radio_range.", 0
    )
    # Discovery on localhost finds 32 processes at most, and other tools need some.
    processes: int = param(0, "Processes that host the estimators. 0 chooses.", 0, 24)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.links) % 2:
            raise InputError(f"links has {len(self.links)} ids; give two for each link")


def connect(
    source: Source, topology: Topology, radio_range: float, steps: int
) -> tuple[list[tuple[int, ...]], float]:
    """Return whom each sensor listens to, and the radio range, chosen if it was 0."""
    ids = range(source.sensors)
    if topology.links:
        return _listed(ids, topology.links), radio_range
    last = min(steps or math.inf, source.steps or 1) if source.moving else 1
    sampled = np.unique(np.linspace(1, last, _STEPS_SAMPLED).astype(int)).tolist()
    if not radio_range:
        radio_range = max(connecting_range(source.positions(step)) for step in sampled)
    # Moving sensors may part for a while, but they must meet in the end to agree.
    final = source.positions(sampled[-1])
    neighbours = neighbours_within(final, radio_range)
    needed = 1.01 * shortest_connecting_range(final)
    require_connected(
        dict(enumerate(neighbours)), f"raise radio_range to {needed:.3g}, or leave it out"
    )
    if source.moving:
        neighbours = [tuple(other for other in ids if other != sensor) for sensor in ids]
    return neighbours, radio_range


def links_between(
    neighbours: list[tuple[int, ...]], positions: Floats, radio_range: float
) -> list[tuple[int, int]]:
    """List the pairs that hear each other at these positions."""
    return [
        (sensor, other)
        for sensor, listed in enumerate(neighbours)
        for other in listed
        if sensor < other
        and math.dist(positions[sensor], positions[other]) <= (radio_range or math.inf)
    ]


def _listed(ids: range, links: tuple[int, ...]) -> list[tuple[int, ...]]:
    heard: dict[int, set[int]] = {sensor: set() for sensor in ids}
    for pair in zip(links[::2], links[1::2], strict=True):
        if max(pair) not in ids:
            raise InputError(
                f"links names sensor {max(pair)}, which does not exist; use ids 0 to {ids[-1]}"
            )
        heard[pair[0]].add(pair[1])
        heard[pair[1]].add(pair[0])
    neighbours = [tuple(sorted(heard[sensor] - {sensor})) for sensor in ids]
    require_connected(dict(enumerate(neighbours)), "add a link between the parts")
    return neighbours
