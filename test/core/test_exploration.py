import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm
from support.plans import write_plan

from kdgp_core import GridMap, InputError
from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.exploration import STOP, Explorer, Planner, Pose, Steering, Walls
from kdgp_core.exploration.ignorance import ignorance

SITE = (0.0, 0.0, 20.0, 10.0)
PARTITION = (10, 0, 10, 7)


def map_with_peaks(*peaks, corner=(0.0, 0.0)):
    x, y = np.linspace(0, 20, 81), np.linspace(0, 10, 41)
    variance = sum(h * np.exp(-((x - a) ** 2 + (y[:, None] - b) ** 2) / 4) for a, b, h in peaks)
    return GridMap(x + corner[0], y + corner[1], np.zeros_like(variance), variance)


def goal_for(estimate, pose, walls=(), neighbour_goals=()):
    explorer = Explorer(Steering(walls=walls))
    explorer.neighbour_goals = np.reshape(neighbour_goals, (-1, 2))
    explorer.see(estimate)
    explorer.command(pose)
    return explorer.goal


def test_gap_matches_the_distance_between_densely_sampled_segments():
    rng = np.random.default_rng(0)
    crossings = 0
    for a, b, c, d in rng.uniform(0, 1, (200, 4, 2)):
        sampled = cdist(np.linspace(a, b, 400), np.linspace(c, d, 400)).min()
        gap = Walls([*c, *d]).gap(a, b)[0]
        assert sampled - 0.003 <= gap <= sampled + 1e-12
        crossings += gap == 0
    assert crossings > 20


def test_distance_to_a_wall_a_post_and_nothing():
    points = np.array([[1.0, 2.0], [7.0, 4.0]])
    assert Walls([0, 0, 4, 0]).distance(points) == pytest.approx([2, 5])
    assert Walls([4, 0, 4, 0]).distance(points)[1] == pytest.approx(5)
    assert np.isinf(Walls([]).distance(points)).all()


def test_a_route_goes_round_the_wall_and_is_nearly_the_shortest():
    planner = Planner(SITE, Walls(PARTITION), 0.4)
    routes = planner.routes_from(np.array([6.0, 4.0]))
    goal = planner.entry(np.array([14.0, 4.0]))
    path = routes.path_to(goal)
    assert planner.walls.gap(path[:-1], path[1:]).min() >= planner.least_gap
    assert 10 < routes.lengths[goal] < 12  # two 3-4-5 triangles, and the clearance


def test_a_coarse_lattice_does_not_leak_through_a_wall():
    planner = Planner((0, 0, 2000, 2000), Walls([1003, 0, 1003, 2000]), 0.4)
    routes = planner.routes_from(np.array([1002.0, 500.0]))
    assert np.array_equal(np.isfinite(routes.lengths), planner.points[:, 0] < 1003)


@pytest.mark.parametrize("corner", [(0, 0), (500_000, 4_000_000)])
def test_the_goal_is_where_the_map_is_least_certain(corner):
    estimate = map_with_peaks((4, 5, 1), (16, 6, 3), corner=corner)
    goal = goal_for(estimate, Pose(10 + corner[0], 5 + corner[1], 0))
    assert math.dist(goal - corner, (16, 6)) < 1


def site_map(*transmitters, floor=-90.0, length_scale=3.0):
    """Each transmitter is its level in the west, its level in the east, and its peaks."""
    x, y, *_ = map_with_peaks((0, 0, 0))
    variances = np.array([map_with_peaks(*peaks).variance for _, _, *peaks in transmitters])
    means = np.array([np.where(x < 10, w, e) + 0 * y[:, None] for w, e, *_ in transmitters])
    model = ModelInUse(-60, 8, length_scale, 2, 1, floor)
    return SiteMap(x, y, means, variances, (model,) * len(transmitters))


@pytest.mark.parametrize("level", [-120, -100, -92, -90, -85, -40])
def test_ignorance_is_the_variance_of_the_floored_level(level):
    maps = site_map((level, level, (0, 0, 25)))
    floored = np.maximum(norm.ppf((np.arange(200_000) + 0.5) / 200_000, level, 5), -90)
    assert ignorance(maps)[0, 0] == pytest.approx(floored.var(), abs=1e-3)


def test_a_place_that_is_sure_to_be_dead_is_left_alone():
    peaks = (4, 5, 4), (16, 5, 30)
    assert goal_for(site_map((-60, -110, *peaks)), Pose(12, 5, 0))[0] < 10
    assert goal_for(site_map((-60, -110, *peaks), floor=-math.inf), Pose(12, 5, 0))[0] > 10
    assert goal_for(site_map((-60, -90, *peaks)), Pose(12, 5, 0))[0] > 10  # it may go either way
    assert goal_for(site_map((-60, -110, *peaks), (-70, -80, *peaks)), Pose(12, 5, 0))[0] > 10


def test_a_transmitter_that_cannot_be_listened_for_is_no_reason_to_return():
    maps = site_map((-60, -60, (4, 5, 4)), (-60, -60, (16, 5, 30)))
    absent = np.array([maps.means[0] > 0, maps.x + 0 * maps.y[:, None] > 10])
    assert goal_for(maps._replace(absent=absent), Pose(12, 5, 0))[0] < 10


def test_the_footprint_follows_the_model_in_use():
    def goal(length_scale):
        maps = site_map((-60, -60, (4, 5, 2), (16, 5, 3)), length_scale=length_scale)
        return goal_for(maps, Pose(10, 5, 0), neighbour_goals=[(16, 5)])

    assert goal(0.1)[0] > 10 > goal(5)[0]


def test_a_neighbours_goal_is_left_to_it():
    estimate = map_with_peaks((4, 5, 2), (16, 6, 3))
    goal = goal_for(estimate, Pose(10, 5, 0), neighbour_goals=[(16, 6)])
    assert math.dist(goal, (4, 5)) < 1


@pytest.mark.parametrize("seed", range(5))
def test_two_explorers_that_decide_alike_at_the_same_moment_soon_part(seed):
    pair = [Explorer(Steering(), np.random.default_rng([seed, r])) for r in (0, 1)]
    for _ in range(12):
        for explorer in pair:
            explorer.see(map_with_peaks((4, 5, 2), (16, 6, 3)))
            explorer.command(Pose(10, 5, 0))
        pair[0].neighbour_goals, pair[1].neighbour_goals = pair[1].goal[None], pair[0].goal[None]
    assert math.dist(pair[0].goal, pair[1].goal) > 10


def test_distance_is_measured_round_walls():
    estimate = map_with_peaks((1, 2, 1), (15, 2, 1))
    assert goal_for(estimate, Pose(9, 2, 0))[0] > 10
    assert goal_for(estimate, Pose(9, 2, 0), walls=PARTITION)[0] < 10


def test_a_closed_room_is_never_the_goal():
    estimate = map_with_peaks((4, 5, 1), (16, 5, 100))
    assert goal_for(estimate, Pose(8, 5, 0), walls=(10, 0, 10, 10))[0] < 10


def test_the_unknown_outside_of_a_floor_plan_is_never_the_goal(tmp_path):
    pixels = np.full((20, 40), 254)
    pixels[:, 20:] = 205
    explorer = Explorer(Steering(floor_plan=str(write_plan(tmp_path, pixels, resolution=0.5))))
    explorer.see(map_with_peaks((4, 5, 1), (16, 5, 100)))
    explorer.command(Pose(8, 5, 0))
    assert math.dist(explorer.goal, (4, 5)) < 1


def test_it_keeps_its_goal_against_a_slightly_better_one():
    explorer = Explorer(Steering())
    sides = []
    for west, east in [(1.1, 1), (1, 1.1), (1, 3)]:
        explorer.see(map_with_peaks((4, 5, west), (16, 5, east)))
        explorer.command(Pose(10, 5, 0))
        sides.append("west" if explorer.goal[0] < 10 else "east")
    assert sides == ["west", "west", "east"]


def test_it_stands_still_without_a_map_or_a_way_out():
    assert Explorer(Steering()).command(Pose(1, 1, 0)) == STOP
    closet = (5, 5, 5.5, 5, 5.5, 5, 5.5, 5.5, 5.5, 5.5, 5, 5.5, 5, 5.5, 5, 5)
    explorer = Explorer(Steering(walls=closet))
    explorer.see(map_with_peaks((16, 5, 1)))
    assert explorer.command(Pose(5.25, 5.25, 0)) == STOP
    assert explorer.goal is None


def test_bad_geometry_is_refused():
    with pytest.raises(InputError, match="x1, y1, x2, y2"):
        Steering(walls=(1, 2, 3))
    with pytest.raises(InputError, match="at most 500"):
        Steering(walls=(1.0,) * 4004)
    with pytest.raises(InputError, match="lower clearance"):
        Planner(SITE, Walls([]), 6.0)
