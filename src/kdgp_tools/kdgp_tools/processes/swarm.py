"""Turns a scenario into the processes that `ros2 launch` and `kdgp swarm` both start."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from field_sim.world import Playback
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_core.limits import check_size
from kdgp_core.settings import Faults, Identity, Protocol
from kdgp_tools.processes.process import Process
from kdgp_tools.processes.scenario import Scenario

MAX_NODES = 400
_MOST_LONE_NODES = 10
_NODES_PER_PROCESS = 50
_SECONDS_PER_LINK = 3e-4  # what one delivery may cost, with room to spare


def estimator_processes(
    scenario: Scenario,
    common: Mapping[str, Any] | None = None,
    namespace: str = "",
    faults: Sequence[Faults] = (),
) -> list[Process]:
    """Host one estimator per sensor. `common` goes to all of them, and `faults` by id."""
    count = scenario.source.sensors
    check_size("the number of ROS nodes", count, MAX_NODES, 3e6 * count + 2e3 * count**2)
    shared = (
        _shared(scenario) | scenario.protocol.as_dict() | _timeout(scenario) | dict(common or {})
    )
    hosts = min(scenario.topology.processes or _process_count(count), count)
    plan = []
    for host in range(hosts):
        hosted = range(host * count // hosts, (host + 1) * count // hosts)
        namespaces = [f"{namespace}/sensor_{sensor}" for sensor in hosted]
        parameters = {EVERY_NODE: shared}
        for sensor, home in zip(hosted, namespaces, strict=True):
            own = Identity(sensor, scenario.neighbours[sensor]).as_dict()
            parameters[f"{home}/estimator"] = own | (faults[sensor].as_dict() if faults else {})
        arguments = ("--host", *namespaces)
        plan.append(Process(f"estimators_{host}", "estimator", parameters, arguments=arguments))
    return plan


def field_process(scenario: Scenario, extra: Mapping[str, Any], namespace: str = "") -> Process:
    """Publish the readings and the true field."""
    Playback.pick(extra)  # refuses a bad value before anything starts
    parameters = _shared(scenario) | scenario.world.as_dict() | dict(extra)
    return Process("field_sim", "field_sim", {EVERY_NODE: parameters}, namespace)


def viewer_process(scenario: Scenario, extra: Mapping[str, Any]) -> Process:
    """Compose the picture for RViz."""
    world = scenario.world
    scene: dict[str, Any] = {
        "sensor_ids": list(range(scenario.source.sensors)),
        "truth": world.field != "survey",
        "walls": list(world.walls),
        "router": list(world.router),
    }
    if world.field == "plume":  # it is never negative, and peaks far above the prior's range
        scene["field_limits"] = [share * scenario.model.signal_std for share in (-0.5, 6.0)]
    return Process("viewer", "viewer", {EVERY_NODE: _shared(scenario) | scene | dict(extra)})


def _shared(scenario: Scenario) -> dict[str, Any]:
    return scenario.model.as_dict() | scenario.display.as_dict()


def _process_count(sensors: int) -> int:
    if sensors <= _MOST_LONE_NODES:
        return sensors
    return max(math.ceil(sensors / _NODES_PER_PROCESS), min(os.cpu_count() or 1, 8))


def _timeout(scenario: Scenario) -> dict[str, float]:
    """Lengthen the default deadline where one machine does the work of many boards."""
    if scenario.protocol.round_timeout != Protocol.round_timeout:
        return {}
    busy = _SECONDS_PER_LINK * sum(map(len, scenario.neighbours))
    return {"round_timeout": max(Protocol.round_timeout, round(busy, 3))}
