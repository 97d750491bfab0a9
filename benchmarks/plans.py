"""A floor plan like a SLAM map: the building twice over, turned, hollow, ragged and speckled."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import ndimage

from field_sim.plan_walls import Fan, PlanWalls
from kdgp_core.exploration import Pilot, Planner, Pose, Steering, Walls
from kdgp_core.geometry.floor_plan import FREE, OCCUPIED, UNKNOWN, FloorPlan
from kdgp_tools.processes.scenario import load_scenario

START = np.array([45.0, 45.0])


def slam_map() -> FloorPlan:
    rng = np.random.default_rng(0)
    solid = load_scenario("building", {}).plan.occupied.repeat(3, 0).repeat(3, 1)
    solid = np.vstack([solid, solid[::-1]])
    indoors, solid = (np.pad(ndimage.rotate(a, 11, order=0), 100) for a in (~solid, solid))
    faces = solid & ~ndimage.binary_erosion(solid, iterations=2)
    chance = np.select([faces, ndimage.binary_dilation(faces), indoors], [0.85, 0.25, 0.0005])
    occupied = rng.random(solid.shape) < chance
    occupancy = np.select([occupied, indoors], [OCCUPIED, FREE], UNKNOWN).astype(np.int8)
    return FloorPlan(occupancy, 255 * occupied.astype(np.uint8), 0.05)


def timed(work: Callable[[], Any], times: int = 1) -> tuple[Any, str]:
    start = time.process_time()
    results = [work() for _ in range(times)]
    return results[-1], f"{1e3 * (time.process_time() - start) / times:.3g} ms"


def measure() -> Iterator[tuple[str, str]]:
    plan = slam_map()
    yield "A SLAM map", f"{plan.occupied.size:,} pixels, {plan.occupied.sum():,} occupied"
    yield "the radio field's walls, for one router", timed(lambda: Fan(PlanWalls(plan), START))[1]
    planner, cost = timed(lambda: Planner(plan.known_bounds, Walls((), plan), 0.25))
    yield "an explorer's start", cost
    routes, pilot = planner.routes_from(START), Pilot(planner, Steering(clearance=0.25))
    pilot.go_to(int(np.argmax(np.nan_to_num(routes.lengths, posinf=0))), routes)
    yield "one command, on the longest path", timed(lambda: pilot.command(Pose(*START, 0)), 100)[1]
    robots = planner.points[:: len(planner.points) // 16][:16]
    yield (
        "the walls of 16 robots' tick",
        timed(lambda: planner.walls.gap(robots, robots + 0.1), 100)[1],
    )
