"""One seeded run of sensors that stand, walk at random or explore, without ROS.

All sensors hear each other, so each holds the same map and one estimator stands for them all.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from field_sim.kinematic import Fleet
from field_sim.simulation import Simulation
from kdgp_core.arrays import Floats
from kdgp_core.estimator import EstimatorState, SiteMap
from kdgp_core.estimator.state import learning_step
from kdgp_core.exploration import Explorer, Pilot, Planner, Pose, Steering, Velocity
from kdgp_core.reading import NOT_HEARD
from kdgp_tools.processes.mobile import MobileSwarm

STRATEGIES = ("fixed", "random", "exploring")

_MOTION_STREAM = 100  # apart from the streams of the field and the noise


class ExplorationTrial(NamedTuple):
    """How one strategy did on one seed."""

    errors: Floats  # (steps,): RMSE of all maps against the true fields, both cut off at the floor
    paths: Floats  # (sensors, ticks, 2)
    estimate: SiteMap
    bumps: int  # ticks that a robot lost to a wall
    dead_share: float  # of the readings, in which nothing was heard


class Wanderer:
    """The explorer's pilot, sent from one uniformly random place in the site to the next."""

    def __init__(self, planner: Planner, steering: Steering, rng: np.random.Generator) -> None:
        self._pilot = Pilot(planner, steering)
        self._rng = rng

    def command(self, pose: Pose) -> Velocity:
        """Return the velocity to hold until the next pose."""
        if self._pilot.goal is None:
            routes = self._pilot.planner.routes_from(pose.position)
            reachable = np.flatnonzero(np.isfinite(routes.lengths))
            if len(reachable):
                self._pilot.go_to(int(self._rng.choice(reachable)), routes)
        return self._pilot.command(pose)


def run_trial(strategy: str, swarm: MobileSwarm, seed: int) -> ExplorationTrial:
    """Run the scenario's steps. The seed sets the field, the noise and the starts for all alike."""
    model, steering = swarm.scenario.model, swarm.steering
    world = dataclasses.replace(swarm.scenario.world, seed=seed)
    simulation = Simulation(world, model, swarm.scenario.plan)
    count = 0 if strategy == "fixed" else swarm.stage.mobile
    ticks = max(round(model.step_period / swarm.stage.time_step), 1)
    starts, time_step = tuple(simulation.positions(1).ravel().tolist()), model.step_period / ticks
    fleet = Fleet(
        dataclasses.replace(swarm.stage, starts=starts, mobile=count, time_step=time_step)
    )
    generators = [np.random.default_rng([seed, _MOTION_STREAM, r]) for r in range(count)]
    explorers = [Explorer(steering, rng) for rng in generators if strategy == "exploring"]
    drivers: list[Callable[[Pose], Velocity]] = [explorer.command for explorer in explorers]
    if strategy == "random":
        planner = Planner(model.bounds, steering.obstacles, steering.clearance)
        drivers = [Wanderer(planner, steering, rng).command for rng in generators]

    protocol, floor = swarm.scenario.protocol, world.sensitivity or model.floor or NOT_HEARD
    state, previous = EstimatorState.empty(model, protocol.outlier_gate), None
    errors, dead, trail = [], [], [list(fleet.poses)]
    for step in range(1, world.steps + 1):
        for _ in range(ticks if step > 1 and count else 0):
            fleet.commands = [drive(fleet.poses[r]) for r, drive in enumerate(drivers)]
            fleet.tick()
            trail.append(list(fleet.poses))
        readings = [simulation.read(step, r, x, y) for r, (x, y, _) in enumerate(fleet.poses)]
        rows = np.array([(r.x, r.y, *r.levels) for r in readings])
        state = state.after(step, np.arange(len(rows)), rows)
        if learning_step(step, protocol.history) == step:
            previous = state.estimate()
        maps = state.estimate(previous).maps(swarm.scenario.display.grid_cells)
        truths = simulation.truths(step, maps.x, maps.y)
        misses = np.maximum(maps.means, floor) - np.maximum(truths, floor)
        errors.append(np.sqrt(np.mean(misses**2)))
        dead.append((rows[:, 2:] == NOT_HEARD).all(axis=1))
        _inform(explorers, maps)
    paths = np.swapaxes(trail, 0, 1)[..., :2]
    return ExplorationTrial(np.array(errors), paths, maps, fleet.bumps, float(np.mean(dead)))


def _inform(explorers: list[Explorer], estimate: SiteMap) -> None:
    """Goals travel with the readings, so each explorer decides on news that is one step old."""
    goals = [explorer.goal for explorer in explorers]
    for own, explorer in enumerate(explorers):
        others = [goal for r, goal in enumerate(goals) if r != own and goal is not None]
        explorer.neighbour_goals = np.reshape(others, (-1, 2))
        explorer.see(estimate)
