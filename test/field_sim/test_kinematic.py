"""The kinematic simulator, and the explorer's pilot driving in it."""

import math
from collections import deque

import numpy as np
import pytest

from field_sim.kinematic import Fleet, Stage
from kdgp_core import InputError
from kdgp_core.exploration import STOP, Pilot, Planner, Steering, Velocity, Walls

WALL = (1, -5, 1, 5)


def drive(velocity, ticks, **stage):
    fleet = Fleet(Stage(mobile=1, **stage))
    fleet.commands[0] = velocity
    for _ in range(ticks):
        fleet.tick()
    return fleet


def test_a_held_command_draws_a_circle():
    pose = drive(Velocity(2.0, 0.5), 30).poses[0]
    assert pose == pytest.approx((4 * math.sin(1.5), 4 * (1 - math.cos(1.5)), 1.5))


def test_sideways_speed_is_in_the_robots_frame():
    pose = drive(Velocity(0.0, math.pi / 2, left=math.pi / 2), 10).poses[0]
    assert pose == pytest.approx((-1, 1, math.pi / 2))


def test_fixed_sensors_stay():
    fleet = drive(Velocity(1.0, 0.0), 10, starts=(0, 0, 3, 4))
    assert np.array(fleet.poses) == pytest.approx(np.array([(1, 0, 0), (3, 4, 0)]))


@pytest.mark.parametrize("speed", [0.3, 1000.0])
def test_a_wall_blocks_at_any_speed(speed):
    fleet = drive(Velocity(speed, 0.0), 50, walls=WALL)
    assert max(0.8 - speed / 10, 0) <= fleet.poses[0].x <= 0.8
    assert fleet.velocities[0] == STOP
    assert fleet.bumps > 0


def test_a_robot_that_starts_at_a_wall_can_back_away():
    fleet = drive(Velocity(-0.1, 0.0), 10, starts=(0.95, 0), walls=WALL)
    assert fleet.poses[0].x == pytest.approx(0.85)


@pytest.mark.parametrize(
    ("values", "cause"),
    [({"starts": (1, 2, 3)}, "starts"), ({"mobile": 2}, "mobile"), ({"walls": (1,)}, "walls")],
)
def test_a_bad_stage_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        Stage(**values)


def journey(planner, start, goal, delay=0):
    """Drive until the pilot says it is there. Commands take effect `delay` ticks late."""
    steering = Steering()
    fleet = Fleet(Stage(starts=start, mobile=1, walls=planner.walls.segments.ravel()))
    pilot = Pilot(planner, steering)
    pilot.go_to(goal, planner.routes_from(np.array(start)))
    late, trail = deque([STOP] * delay), []
    while pilot.goal is not None and fleet.ticks < 1000:
        late.append(pilot.command(fleet.poses[0]))
        assert 0 <= late[-1].forward <= steering.max_speed
        assert abs(late[-1].turn) <= steering.max_turn_rate
        fleet.commands[0] = late.popleft()
        fleet.tick()
        trail.append(fleet.poses[0].position)
    assert math.dist(trail[-1], planner.points[goal]) < 0.5
    return fleet, np.array(trail)


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("seed", range(8))
def test_the_pilot_crosses_random_floor_plans_without_touching_anything(seed, delay):
    rng = np.random.default_rng(seed)
    centres, arms = rng.uniform(0, 12, (10, 2)), rng.uniform(-2, 2, (10, 2))
    planner = Planner(
        (0, 0, 12, 12), Walls(np.hstack([centres - arms, centres + arms]).ravel()), 0.4
    )
    start = rng.choice(planner.points)
    lengths = planner.routes_from(start).lengths
    furthest = int(np.argmax(np.where(np.isfinite(lengths), lengths, 0)))
    fleet, trail = journey(planner, start, furthest, delay)
    assert fleet.bumps == 0
    assert ((trail > 0) & (trail < 12)).all()


@pytest.mark.parametrize("start", [(4.95, 2), (-3, 2)], ids=["against a wall", "outside the site"])
def test_the_pilot_recovers_from_a_bad_start(start):
    planner = Planner((0, 0, 10, 10), Walls((5, 0, 5, 7)), 0.4)
    _, trail = journey(planner, start, planner.entry(np.array([8.0, 2.0])))
    assert trail[:, 1].max() > 7
