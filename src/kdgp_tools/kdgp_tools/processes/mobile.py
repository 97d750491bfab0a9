"""The processes of a swarm on simulated time. They are the same for both simulators."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from field_sim.kinematic import Stage
from field_sim.simulation import Simulation
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_core.config.params import reject_unknown, specs
from kdgp_core.errors import InputError
from kdgp_core.exploration import Planner, Steering, Walls
from kdgp_tools.processes.process import Process
from kdgp_tools.processes.scenario import GROUPS, Scenario, load_scenario
from kdgp_tools.processes.swarm import estimator_processes, field_process

SIM_TIME = {"use_sim_time": True}
MAX_MOBILE = 16  # Gazebo's collision mask has 16 bits, and each robot takes one

_MISSED_MAPS = 5
_ROOMY_SITE = 10.0  # metres across; on a narrower site, robots are smaller and slower
_INDOOR_SIZE = 0.625  # of a robot, on a floor plan: its paths then fit a door of 0.8 m
_HEADROOM = 2.0  # for commands from others than the explorer, as a factor on its speed


@dataclass(frozen=True)
class MobileSwarm:
    """A scenario, with what its simulator and its explorers need."""

    scenario: Scenario
    stage: Stage
    steering: Steering

    def processes(self) -> list[Process]:
        """Return everything but the simulator: estimators, explorers and the field."""
        check_mobile(self.stage)
        steering = {EVERY_NODE: self.steering.as_dict() | SIM_TIME}
        explorers = [
            Process(f"explorer_{sensor}", "explorer", steering, f"/sensor_{sensor}")
            for sensor in range(self.stage.mobile)
        ]
        playback = {"period": self.scenario.model.step_period, "use_odometry": True}
        field = field_process(self.scenario, playback | SIM_TIME)
        return [*estimator_processes(self.scenario, SIM_TIME), *explorers, field]

    def kinematic_process(self) -> Process:
        """Return the simulator that takes the place of Gazebo and its bridge."""
        return Process("kinematic_sim", "kinematic_sim", {EVERY_NODE: self.stage.as_dict()})

    def gate_process(self) -> Process:
        """Return the node that stands between Gazebo's bridge and the swarm."""
        return Process("gazebo_gate", "gazebo_gate", {EVERY_NODE: self.stage.as_dict()})

    @property
    def routers(self) -> list[tuple[float, ...]]:
        """x, y of each router."""
        source = self.scenario.source
        return list(source.routers.values()) if isinstance(source, Simulation) else []

    @property
    def field_changes(self) -> bool:
        """Whether the true field changes from step to step."""
        source = self.scenario.source
        return isinstance(source, Simulation) and source.changes


def check_mobile(stage: Stage) -> None:
    """Refuse more mobile sensors than a launch can have."""
    if stage.mobile > MAX_MOBILE:
        raise InputError(f"{stage.mobile} sensors would move; set mobile to {MAX_MOBILE} or fewer")


def load_mobile_swarm(name: str, overrides: Mapping[str, Any]) -> MobileSwarm:
    """Load a scenario. `overrides` may also set Steering and Stage. By default all move."""
    reject_unknown(overrides, (*GROUPS, Steering, Stage))
    if "starts" in overrides:
        raise InputError("starts follows from the scenario; set positions instead")
    known = {spec.name for group in GROUPS for spec in specs(group)}
    scenario = load_scenario(name, {key: overrides[key] for key in overrides if key in known})
    world, model = scenario.world, scenario.model
    if scenario.survey:
        raise InputError("a survey has readings only where it was taken; use a simulated field")
    x_min, y_min, x_max, y_max = model.bounds
    scale = min(max(min(x_max - x_min, y_max - y_min) / _ROOMY_SITE, 0.05), 1.0)
    size = min(scale, _INDOOR_SIZE) if scenario.plan else scale
    values = {
        "robot_radius": size * Stage.robot_radius,
        "clearance": size * Steering.clearance,
        "max_speed": scale * Steering.max_speed,
        "mobile": scenario.source.sensors,
        "map_timeout": _MISSED_MAPS * model.step_period,
        **overrides,
        "starts": scenario.source.positions(1).ravel(),
        "walls": world.walls,
        "floor_plan": scenario.display.floor_plan,
        "floor_plan_resolution": scenario.display.floor_plan_resolution,
        "frame_id": scenario.display.frame_id,
    }
    steering = Steering.pick(values)
    top_speed = max(scale * Stage.top_speed, _HEADROOM * steering.max_speed)
    stage = Stage.pick({"top_speed": top_speed} | values)
    if stage.mobile:
        walls = Walls(world.walls, scenario.plan)
        Planner(model.bounds, walls, steering.clearance)  # refuses a site with no room
        scenario = _set_free(scenario)
    return MobileSwarm(scenario, stage, steering)


def _set_free(scenario: Scenario) -> Scenario:
    """Anyone may come near anyone. A range chosen to fit the starting places would part them."""
    ids = range(scenario.source.sensors)
    everyone = [tuple(other for other in ids if other != sensor) for sensor in ids]
    return dataclasses.replace(
        scenario,
        neighbours=scenario.neighbours if scenario.topology.links else everyone,
        protocol=dataclasses.replace(scenario.protocol, radio_range=scenario.given_range),
    )
