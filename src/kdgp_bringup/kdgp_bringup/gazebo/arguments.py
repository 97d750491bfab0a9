"""Turns the arguments of gazebo.launch.py into a swarm and its world. It needs no `launch`."""

from collections.abc import Mapping

from kdgp_bringup.gazebo.user_world import UserWorld
from kdgp_core.errors import InputError
from kdgp_tools.processes.mobile import MobileSwarm, load_mobile_swarm
from kdgp_tools.processes.scenario import parse_set

_PARAMETERS = ("sensors", "mobile", "steps", "seed", "real_time_factor", "paused")


def load_simulation(given: Mapping[str, str]) -> tuple[MobileSwarm, UserWorld | None]:
    """Return the swarm, and the user's own world if there is one. An argument may be empty."""
    settings = {name: given[name] for name in _PARAMETERS if given.get(name)}
    settings |= parse_set(given.get("set", ""))
    scenario, file = given.get("scenario"), given.get("world")
    names = [name.strip() for name in given.get("models", "").split(",") if name.strip()]
    if "world_name" in settings:
        raise InputError("world_name follows from the world; leave it out")
    if not file:
        if names:
            raise InputError("models names models of your own world; give that as world:=FILE")
        return load_mobile_swarm(scenario or "radio", {"sensors": 5} | settings), None
    if given.get("simulator") == "kinematic":
        raise InputError("only Gazebo can run an SDF world; leave out world or simulator")
    world = UserWorld(file, names)
    if not scenario:
        raise InputError(
            "the swarm cannot see the world's size, walls or routers; give them as scenario:=FILE"
        )
    return load_mobile_swarm(scenario, world.settings(settings)), world
