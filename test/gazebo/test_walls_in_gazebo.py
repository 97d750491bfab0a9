"""Robots that are driven at the walls."""

import shlex

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support.gazebo import Gazebo
from support.mobile import path_of
from support.plans import write_plan
from support.probe import probing, seconds

from kdgp_core.geometry.walls import Walls
from kdgp_tools.processes.scenario import load_scenario

ROBOTS = range(16)
NOTCH = [  # in a ragged wall; a robot in it touches corners on both sides
    "...#..#.#",
    "#.###.###",
    ".#.....##",
    ".#.......",
    "......#..",
]


@pytest.mark.parametrize(("max_speed", "speckle"), [(1, 0), (10, 0), (1, 0.003)])
def test_robots_ram_walls_in_vain_and_nan_harms_nobody(tmp_path, max_speed, speckle):
    rng = np.random.default_rng(0)
    occupied = load_scenario("building", {}).plan.occupied[::-1]
    pixels = np.where(occupied | (rng.random(occupied.shape) < speckle), 0, 255)  # makes a mesh
    settings = shlex.join([f"floor_plan={write_plan(tmp_path, pixels)}", f"max_speed={max_speed}"])
    arguments = {"scenario": "building", "sensors": 16, "real_time_factor": 2, "set": settings}
    with probing(tmp_path) as probe, Gazebo(probe, tmp_path, **arguments).running() as gazebo:
        # It has the same names, but its sensor_0 stands outdoors and its clock is far ahead.
        outdoors = "bounds=[-9,-9,9,9] positions=[-5,-5]"
        other = Gazebo(probe, tmp_path, scenario="plume", sensors=1, set=outdoors)
        other_server = other.start([*other.session.server, "--initial-sim-time", "5000"])
        odometry = [probe.listen(Odometry, f"/sensor_{r}/odom") for r in ROBOTS]
        commands = [probe.node.create_publisher(Twist, f"/sensor_{r}/cmd_vel", 1) for r in ROBOTS]
        ticks = probe.listen(Clock, "/clock")
        probe.until(lambda: ticks and all(odometry))
        probe.until(lambda: all(command.get_subscription_count() for command in commands))
        for speed in [100.0] * 3 + [np.nan] + [100.0] * 3:
            for command, angle in zip(commands, rng.uniform(0, 7, len(ROBOTS)), strict=True):
                linear = Vector3(x=speed * np.cos(angle), y=speed * np.sin(angle))
                # The gate slows the turn as much as the speed.
                turn = rng.uniform(-0.5, 0.5) * 100 / gazebo.swarm.stage.top_speed
                command.publish(Twist(linear=linear, angular=Vector3(z=turn)))
            probe.more(odometry[0], 30)
        assert "NaN" in gazebo.log.read_text()
        assert other_server.poll() is None
    assert (gazebo.folder / "floor_plan.stl").exists() == bool(speckle)
    assert 15 < max(seconds(tick.clock) for tick in ticks) < 1000
    paths, walls = [path_of(each) for each in odometry], Walls((), gazebo.swarm.scenario.plan)
    nearest = [walls.distance(path).min() for path in paths]
    print(f"robots came within {min(nearest):.3f} to {max(nearest):.3f} m of a wall")
    assert 0 < min(nearest) <= max(nearest) < 0.15
    for path in paths:  # at 20 m/s two poses may lie round a corner, but never outdoors
        assert ((path > 0) & (path < (56, 26))).all()
        assert max_speed > 1 or walls.gap(path[:-1], path[1:]).min() > 0


def test_a_robot_turns_as_commanded_but_cannot_screw_itself_into_a_mesh(tmp_path):
    cell, pixels = 0.063, np.full((200, 200), 255)  # just too coarse to be smoothed
    pixels[:40:2, :40:2] = 0  # makes a mesh
    pixels[95:100, 100:109] = [[0 if mark == "#" else 255 for mark in row] for row in NOTCH]
    plan = write_plan(tmp_path, pixels, resolution=cell)
    starts = f"positions=[{104.127 * cell},{101.533 * cell},3,3]"
    settings = shlex.join([f"floor_plan={plan}", "bounds=[0,0,12,12]", starts])
    twists = [
        Twist(linear=Vector3(y=0.5), angular=Vector3(z=-0.3)),
        Twist(linear=Vector3(x=1.0), angular=Vector3(z=10.0)),
    ]
    with (
        probing(tmp_path) as probe,
        Gazebo(probe, tmp_path, sensors=2, real_time_factor=2, set=settings).running() as gazebo,
    ):
        wedged, free = odometry = [probe.listen(Odometry, f"/sensor_{r}/odom") for r in (0, 1)]
        commands = [probe.node.create_publisher(Twist, f"/sensor_{r}/cmd_vel", 1) for r in (0, 1)]

        def all_obey():
            for command, twist in zip(commands, twists, strict=True):
                command.publish(twist)
            return all(each and each[-1].pose.pose.orientation.z for each in odometry)

        probe.until(all_obey)
        probe.more(wedged, 40)
    assert (gazebo.folder / "floor_plan.stl").exists()
    nearest = Walls((), gazebo.swarm.scenario.plan).distance(path_of(wedged))
    assert nearest.max() < gazebo.swarm.stage.robot_radius
    assert nearest.min() == pytest.approx(nearest[0], abs=0.005)
    times = [seconds(each.header.stamp) for each in free[-20:]]
    turns = [each.pose.pose.orientation for each in free[-20:]]
    errors = 2 * np.array([np.arctan2(turn.z, turn.w) for turn in turns]) - 10 * np.array(times)
    assert np.ptp(np.unwrap(errors)) < 0.01
