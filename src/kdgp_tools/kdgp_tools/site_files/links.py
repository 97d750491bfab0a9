"""Works out who listens to whom on a site."""

from collections.abc import Mapping, Sequence

import numpy as np

from kdgp_core.errors import InputError
from kdgp_tools.processes.graph import connecting_range, neighbours_within, require_connected


def link_sensors(
    listed: Mapping[int, Sequence[int]],
    positions: Mapping[int, Sequence[float]],
    radio_range: float,
) -> dict[int, tuple[int, ...]]:
    """Return each sensor's neighbours. `positions` holds the fixed sensors.

    A link that either end lists runs both ways. With no lists, all sensors are linked. Two fixed
    sensors further apart than `radio_range` are not; for moving ones the estimator decides.
    """
    has_lists = any(listed.values())
    links = _both_ways(listed) if has_lists else {one: set(listed) - {one} for one in listed}
    fix = "list more neighbours"
    if radio_range and positions:
        fixed = list(positions)
        points = np.array(list(positions.values()))
        for sensor, near in zip(fixed, neighbours_within(points, radio_range), strict=True):
            links[sensor] -= set(fixed) - {fixed[index] for index in near}
        if has_lists:
            fix += " within radio_range"
        else:
            fix = f"raise radio_range to {np.ceil(connecting_range(points) * 100) / 100:g}"
    neighbours = {sensor: tuple(sorted(others)) for sensor, others in links.items()}
    require_connected(neighbours, fix)
    return neighbours


def _both_ways(listed: Mapping[int, Sequence[int]]) -> dict[int, set[int]]:
    links: dict[int, set[int]] = {sensor: set() for sensor in listed}
    for sensor, others in listed.items():
        for other in others:
            if other == sensor or other not in listed:
                fault = "is itself" if other == sensor else "does not exist"
                raise InputError(
                    f"sensor {sensor}: neighbour {other} {fault}; take it off the list"
                )
            links[sensor].add(other)
            links[other].add(sensor)
    return links
