import dataclasses

import numpy as np
import pytest
from scipy.spatial import KDTree

from field_sim.source import make_source
from field_sim.world import World
from kdgp_core import InputError, Model
from kdgp_core.geometry.walls import Walls

MODEL = Model(bounds=(-4, 2, 12, 10), noise_std=0.5, offset_std=2, time_scale=50, step_period=10)
FIELDS = ["plume", "gp", "radio"]


def errors(source, step):
    readings = np.array(source.readings(step))
    return readings[:, 4] - source.fields[0].at(step, readings[:, 2:4])


@pytest.mark.parametrize("field", FIELDS)
def test_readings_depend_on_the_seed_and_not_on_order_or_the_filter(field):
    world = World(field=field, sensors=7, seed=3)
    tuned = dataclasses.replace(MODEL, basis_size=20, offsets=False, margin=1, offset_radius=2)
    forward, backward = make_source(world, MODEL), make_source(world, tuned)
    expected = [forward.readings(step) for step in (1, 2, 9)]
    assert [backward.readings(step) for step in (9, 2, 1)] == expected[::-1]
    assert [reading[:2] for reading in expected[2]] == [(9, sensor) for sensor in range(7)]
    assert make_source(dataclasses.replace(world, seed=4), MODEL).readings(1) != expected[0]


@pytest.mark.parametrize("field", FIELDS)
def test_reading_at_a_sensors_own_place_gives_its_usual_reading(field):
    source = make_source(World(field=field, sensors=5), MODEL)
    for reading in source.readings(3):
        assert source.read(*reading[:4]) == pytest.approx(reading, abs=1e-10)


@pytest.mark.parametrize("field", FIELDS)
def test_the_truth_is_what_a_noiseless_sensor_reads(field):
    quiet = dataclasses.replace(MODEL, noise_std=1e-4, offset_std=0)
    source = make_source(World(field=field, walls=(0, 0, 3, 9)), quiet)
    x, y = np.linspace(-3, 11, 5), np.linspace(3, 9, 4)
    read = [[source.read(4, 0, east, north).value for east in x] for north in y]
    assert source.truth(4, x, y) == pytest.approx(np.array(read), abs=1e-3)
    assert np.ptp(read) > 1


def test_a_drawn_field_stays_without_a_time_scale():
    source = make_source(World(field="gp"), Model())
    axis = np.arange(5.0)
    assert np.array_equal(source.truth(1, axis, axis), source.truth(900, axis, axis))


def test_noise_is_fresh_at_each_step_and_the_offset_lasts():
    source = make_source(World(field="radio", sensors=400), MODEL)
    table = np.array([errors(source, step) for step in range(1, 41)])
    assert table.std(axis=0, ddof=1).mean() == pytest.approx(0.5, rel=0.03)
    assert table.mean(axis=0).std() == pytest.approx(2, rel=0.1)


def test_the_offset_belongs_to_a_sensor_and_a_place():
    quiet = dataclasses.replace(MODEL, noise_std=1e-4)
    source = make_source(World(plume_strength=0), quiet)
    here = source.read(1, 0, 4, 6).value
    assert source.read(8, 0, 4.001, 6).value == pytest.approx(here, abs=1e-3)
    assert source.read(1, 0, 5, 6).value != pytest.approx(here, abs=0.01)
    assert source.read(1, 1, 4, 6).value != pytest.approx(here, abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 7, 100, 101, 2048])
@pytest.mark.parametrize("size", [(10, 10), (30, 20), (1000, 1), (1, 1000)])
def test_the_grid_spreads_any_number_over_any_site(count, size):
    corner = np.array([5e5, 4e6])
    model = Model(bounds=(*corner, *(corner + size)))
    positions = make_source(World(sensors=count), model).positions(1) - corner
    assert positions.shape == (count, 2)
    assert ((positions > 0) & (positions < size)).all()
    spacing = max(np.sqrt(np.prod(size) / count), max(size) / count)
    probes = np.random.default_rng(0).uniform(0, size, (500, 2))
    assert KDTree(positions).query(probes)[0].max() < 1.3 * spacing
    assert KDTree(positions).query(positions, k=2)[0][:, 1].min() > 0.25 * spacing


@pytest.mark.parametrize("placement", ["grid", "uniform"])
def test_placement_keeps_clear_of_walls(placement):
    walls = (0, 5, 10, 5, 5, 0, 5, 10)
    world = World(sensors=900, placement=placement, walls=walls, wall_clearance=1)
    positions = make_source(world, Model()).positions(1)
    assert Walls(walls).distance(positions).min() >= 1
    assert ((positions >= 0) & (positions <= 10)).all()


def test_listed_positions_are_used_as_given():
    source = make_source(World(positions=(0, 0, 2.5, 10)), Model())
    assert source.sensors == 2
    assert source.positions(1).tolist() == [[0, 0], [2.5, 10]]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"positions": (1, 1, 11, 2)}, r"sensor 1 at \(11, 2\) is outside .* widen bounds"),
        ({"positions": (1, 1, 2)}, "give x, y per sensor"),
        ({"positions": (1, 1), "sensors": 5}, "set sensors to 1"),
        ({"walls": (1, 1, 2)}, "per wall"),
        ({"walls": (1, 1, 2, 2) * 501}, "at most 500"),
        ({"walls": (1, 1, 2, 2), "wall_clearance": 50}, "lower wall_clearance"),
        ({"router": (1,)}, "give x, y"),
        ({"field": "survey"}, "set survey"),
        ({"sensors": 10**6}, "the limit is 2,048"),
    ],
)
def test_bad_worlds_get_one_line(values, message):
    with pytest.raises(InputError, match=message) as error:
        make_source(World(**values), Model())
    assert "\n" not in str(error.value)


def test_an_unknown_sensor_cannot_read():
    with pytest.raises(InputError, match="from 0 to 2"):
        make_source(World(sensors=3), Model()).read(1, 3, 0, 0)


def test_naming_a_survey_replays_it(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text("x,y,level\n0,0,1\n0,0,2\n3,4,5\n3,4,6\n")
    source = make_source(World(survey=str(path), value_column="level"), Model())
    assert (source.sensors, source.steps) == (2, 2)
    assert [reading.value for reading in source.readings(2)] == [2, 6]
