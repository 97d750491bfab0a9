import numpy as np
import pytest
from support.plans import write_plan

from kdgp_core.exploration import Planner, Walls
from kdgp_core.reading import NOT_HEARD
from kdgp_tools.processes.mobile import load_mobile_swarm
from kdgp_tools.processes.resources import share_dir
from kdgp_tools.processes.scenario import load_scenario

SHIPPED = [path.stem for path in (share_dir() / "config" / "scenarios").glob("*.yaml")]


@pytest.mark.parametrize("name", SHIPPED)
def test_no_shipped_scenario_warns(name):
    assert load_scenario(name, {}).notes == []


def test_the_building_has_dead_zones_and_sensors_that_know_nothing():
    scenario = load_scenario("building", {})
    levels = np.array([reading.value for reading in scenario.source.readings(1)])
    assert set(levels.argmax(axis=1)) == {0, 1, 2}
    assert 4 <= (levels == NOT_HEARD).all(axis=1).sum() <= 16
    assert (len(scenario.model.learn), scenario.model.floor, scenario.model.located) == (6, 0, ())


@pytest.mark.slow
def test_a_robot_can_reach_every_room_of_the_building():
    swarm = load_mobile_swarm("building", {"sensors": 16})
    scenario = swarm.scenario
    assert swarm.stage.floor_plan == swarm.steering.floor_plan == scenario.display.floor_plan
    planner = Planner(scenario.model.bounds, Walls((), scenario.plan), swarm.steering.clearance)
    assert np.isfinite(planner.routes_from(scenario.source.positions(1)[0]).lengths).all()


def test_a_plan_gives_the_site_without_its_unknown_margin_and_routers_get_names(tmp_path):
    write_plan(tmp_path, np.pad(np.full((8, 12), 254), 5, constant_values=205), resolution=1)
    path = tmp_path / "mine.yaml"
    path.write_text("field: radio\nfloor_plan: plan.yaml\nrouter: [6, 6, 15, 9]\n")
    model = load_scenario(str(path), {}).model
    assert (model.bounds, model.transmitters) == ((5, 5, 17, 13), ("router_1", "router_2"))


def test_another_plan_replaces_a_scenarios_walls(tmp_path, monkeypatch):
    path = write_plan(tmp_path, np.full((20, 30), 254), resolution=1)
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("radio", {"floor_plan": "plan.yaml"})
    assert (scenario.world.walls, scenario.display.floor_plan) == ((), str(path))


def test_a_plan_that_misses_the_site_gets_a_note(tmp_path):
    path = write_plan(tmp_path, np.full((2, 3), 254), resolution=1, origin=[-50, 0, 0])
    [note] = load_scenario("radio", {"floor_plan": str(path)}).notes
    assert "spans [-50.0, 0.0, -47.0, 2.0]; check bounds" in note
