"""A scenario's floor plan and routers, and the values that follow from them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from field_sim.world import World
from kdgp_core.arrays import Floats
from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import UNKNOWN, FloorPlan
from kdgp_core.geometry.plan_file import read_floor_plan
from kdgp_core.settings import Display


def overridden(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a file's values with the overrides. Another floor plan replaces the file's walls."""
    replaced = ("walls", "floor_plan_resolution") if overrides.get("floor_plan") else ()
    return {name: value for name, value in values.items() if name not in replaced} | dict(overrides)


def with_floor_plan(display: Display) -> tuple[Display, FloorPlan | None]:
    """Read the plan, and name it by a path that holds in any process."""
    if not display.floor_plan:
        if display.floor_plan_resolution:
            raise InputError("a resolution is given, but no floor plan; name it with --floor-plan")
        return display, None
    plan = read_floor_plan(display.floor_plan, display.floor_plan_resolution)
    path = str(user_path(display.floor_plan).absolute())
    return dataclasses.replace(display, floor_plan=path), plan


def implied_values(
    world: World, plan: FloorPlan | None, values: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the site and the routers' names, where a simulation's `values` leave them out."""
    implied: dict[str, Any] = {}
    if plan and "bounds" not in values:
        implied["bounds"] = plan.known_bounds
    routers = len(world.router) // 2
    if world.field == "radio" and routers > 1 and not values.get("transmitters"):
        implied["transmitters"] = [f"router_{number + 1}" for number in range(routers)]
    return implied


def notes_on_plan(plan: FloorPlan | None, sensors: Floats) -> list[str]:
    """Say so if a simulation's site misses its floor plan."""
    if plan is None or (plan.occupancy_at(sensors) != UNKNOWN).any():
        return []
    spanned = [round(edge, 2) for edge in plan.known_bounds]
    return [f"no sensor is on a free cell of the floor plan, which spans {spanned}; check bounds"]
