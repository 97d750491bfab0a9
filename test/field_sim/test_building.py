"""Several routers, a floor, and a floor plan's walls."""

import dataclasses

import numpy as np
import pytest
from scipy import ndimage
from support.plans import plan_of, write_plan

from field_sim.kinematic import Fleet, Stage
from field_sim.plan_walls import Fan, PlanWalls
from field_sim.simulation import Simulation
from field_sim.walls import count_crossings
from field_sim.world import World
from kdgp_core import InputError, Model
from kdgp_core.exploration import Velocity
from kdgp_core.geometry.walls import Walls
from kdgp_core.reading import NOT_HEARD

MODEL = Model(bounds=(0, 0, 30, 20), offset_std=2, transmitters=("a", "b"))
WORLD = World(field="radio", sensors=30, router=(2, 3, 28, 17))


def crossings(occupied, origin, points, resolution=0.05):
    fan = Fan(PlanWalls(plan_of(occupied, resolution)), np.array(origin, float))
    return fan.crossings(np.array(points, float)).tolist()


@pytest.mark.parametrize(
    ("field", "value"),
    [("plume", -0.126726994935), ("gp", 0.202046431527), ("radio", -42.1065903606)],
)
def test_seeded_readings_are_those_of_the_first_release(field, value):
    world = World(field=field, sensors=7, seed=3, walls=(0, 5, 6, 5, 5, 0, 5, 8))
    assert Simulation(world, Model(offset_std=2)).readings(3)[4].value == pytest.approx(value, 1e-9)


def test_each_router_has_its_own_field_and_the_truth_is_the_strongest():
    both = Simulation(WORLD, MODEL)
    first = Simulation(dataclasses.replace(WORLD, router=(2, 3)), Model(MODEL.bounds, offset_std=2))
    assert [r.value[0] for r in both.readings(2)] == [r.value for r in first.readings(2)]
    assert both.read(*both.readings(2)[7][:4]).value == pytest.approx(both.readings(2)[7].value)
    truths = both.truths(1, [2, 28], [3, 17])
    assert truths.argmax(axis=0).diagonal().tolist() == [0, 1]
    assert np.array_equal(both.truth(1, [2, 28], [3, 17]), truths.max(axis=0))
    levels = np.array([[r.value for r in both.readings(step)] for step in range(1, 30)])
    noise = (levels - levels.mean(axis=0)).reshape(-1, 2)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.1


@pytest.mark.parametrize(("sensitivity", "floor"), [(-60, 0), (0, -60), (-60, -90)])
def test_below_the_floor_a_sensor_hears_nothing(sensitivity, floor):
    levels = np.array([r.value for r in Simulation(WORLD, MODEL).readings(1)])
    deaf = Simulation(
        dataclasses.replace(WORLD, sensitivity=sensitivity), dataclasses.replace(MODEL, floor=floor)
    )
    assert 10 < (levels < -60).sum() < 50
    assert np.array_equal(
        [r.value for r in deaf.readings(1)], np.where(levels < -60, NOT_HEARD, levels)
    )


def test_routers_stand_where_the_model_locates_them_or_are_asked_for():
    located = dataclasses.replace(MODEL, located=("b", "a"), locations=(1, 2, 3, 4))
    assert Simulation(World(field="radio"), located).routers == {"a": (3, 4), "b": (1, 2)}
    with pytest.raises(InputError, match=r"1 position.* for 2 transmitter"):
        Simulation(World(field="radio", router=(1, 2)), MODEL)
    with pytest.raises(InputError, match="set field to radio"):
        Simulation(World(), MODEL)


@pytest.mark.parametrize("kind", ["thin", "thick", "double", "ragged"])
def test_any_wall_counts_once_at_any_angle_and_speckle_never(kind):
    rng = np.random.default_rng(0)
    occupied = rng.random((200, 600)) < 0.003
    occupied[
        {"thin": [100], "thick": slice(95, 115), "double": [97, 103], "ragged": [100]}[kind]
    ] = True
    if kind == "ragged":
        occupied[98:103] |= rng.random((5, 600)) < 0.4
    x = np.linspace(0.2, 29.8, 200)
    assert set(crossings(occupied, (1, 4), np.c_[x, 0 * x + 6.2])) == {1}
    assert set(crossings(occupied, (1, 4), np.c_[x, 0 * x + 4.5])) == {0}


def test_no_ray_slips_through_a_diagonal_wall():
    x = np.linspace(0.2, 3, 400)
    assert set(crossings(np.eye(100), (4, 1), np.c_[x, x + 1])) == {1}
    assert set(crossings(np.eye(100)[::-1], (1, 1), np.c_[x + 1.5, 4.5 - x])) == {1}


def test_a_router_may_be_in_a_wall_or_off_the_plan_and_a_plan_may_be_blank():
    occupied = np.tile(np.isin(np.arange(20), [5, 15]), (20, 1))
    points = [(2, 10), (10, 10), (18, 10), (90, 10)]
    assert crossings(occupied, (5.5, 10), points, 1) == [0, 0, 1, 1]
    assert crossings(occupied, (-100, 10), points, 1) == [0, 1, 2, 2]
    assert crossings(np.zeros((5, 5)), (1, 1), points) == [0] * 4


@pytest.mark.slow
def test_a_turned_plan_weakens_the_signal_as_its_walls_do_as_lines():
    occupied = np.zeros((200, 300), bool)
    occupied[120, :140] = occupied[120, 160:] = occupied[:80, 200] = True
    plan = plan_of(occupied, 0.1, (5, -3, 0.4))
    lines = plan.to_site(
        [(0, 120), (140, 120), (160, 120), (300, 120), (200, 0), (200, 80)]
    ).ravel()
    router, *points = plan.to_site(np.random.default_rng(1).uniform(0, (300, 200), (2000, 2)))
    world = World(field="radio", router=router, wall_loss=5)
    bare, walled = (
        Simulation(world, Model(), p).fields[0].at(1, np.array(points)) for p in (None, plan)
    )
    expected = count_crossings(router, np.array(points), lines)
    assert expected.mean() > 0.3
    assert np.mean(np.isclose(bare - walled, 5 * expected)) > 0.98


@pytest.mark.parametrize("placement", ["grid", "uniform"])
def test_sensors_stand_indoors_and_clear_of_the_plans_walls(placement):
    indoors = np.zeros((100, 100), bool)
    indoors[20:90, 10:40] = indoors[60:90, 10:90] = True
    plan = plan_of(ndimage.binary_dilation(indoors, iterations=3) & ~indoors)
    plan.occupancy[~indoors & ~plan.occupied] = -1
    positions = Simulation(World(sensors=200, placement=placement), Model(), plan).positions(1)
    assert set(plan.occupancy_at(positions)) == {0}
    assert Walls((), plan).distance(positions).min() >= 0.5


@pytest.mark.parametrize("speed", [0.3, 50])
def test_a_plans_wall_blocks_the_kinematic_robot(tmp_path, speed):
    path = write_plan(tmp_path, np.tile(np.where(np.arange(30) == 20, 0, 255), (20, 1)))
    fleet = Fleet(Stage(starts=(1, 1), mobile=1, floor_plan=str(path)))
    fleet.commands[0] = Velocity(speed, 0.0)
    for _ in range(40):
        fleet.tick()
    assert fleet.bumps
    assert 1.8 - speed * 0.1 < fleet.poses[0].x <= 1.8
