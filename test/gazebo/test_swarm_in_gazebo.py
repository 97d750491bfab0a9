"""The real estimators, explorers, gate and field against the real Gazebo server."""

import shutil

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support.gazebo import Gazebo
from support.mobile import Run
from support.probe import probing, seconds

from kdgp_core.geometry.walls import Walls
from kdgp_ros.convert import map_from_message
from kdgp_tools.processes.resources import share_dir

WHEELED = share_dir() / "config" / "wheeled"
EXAMPLE = {"world": WHEELED / "world.sdf", "scenario": WHEELED / "scenario.yaml"}
SWARMS = {
    "generated": {"sensors": 4, "mobile": 3},
    "wheeled": EXAMPLE | {"models": "rover_a,rover_b,post"},
}
STEPS = 30


@pytest.mark.parametrize("name", SWARMS)
def test_robots_explore_round_the_walls_and_end_with_one_better_map_of_every_reading(
    name, tmp_path
):
    arguments = {"steps": STEPS, "paused": "true", "set": "grid_cells=60 processes=1"}
    with (
        probing(tmp_path) as probe,
        Gazebo(probe, tmp_path, **SWARMS[name], **arguments).running() as gazebo,
    ):
        stage, scenario = gazebo.swarm.stage, gazebo.swarm.scenario
        run = Run(probe, gazebo.swarm, "gazebo")
        run.warm_up()
        del run.maps[0][:]
        probe.trigger("/gazebo/resume")
        run.until_step(STEPS)
        probe.until(lambda: {each[-1].readings for each in run.statuses} == {stage.sensors * STEPS})
        digest = run.statuses[0][-1].digest
        probe.until(lambda: {each[-1].digest for each in run.maps} == {digest})

    maps = [map_from_message(each[-1]) for each in run.maps]
    assert np.ptp([each.mean for each in maps], axis=0).max() < 1e-6
    truth = scenario.source.truth(STEPS, maps[0].x, maps[0].y)
    first = map_from_message(next(each for each in run.maps[0] if each.step))
    before, after = (np.sqrt(np.mean((each.mean - truth) ** 2)) for each in (first, maps[0]))
    paths = run.paths()
    lengths = [np.hypot(*np.diff(path, axis=0).T).sum() for path in paths]
    gap = min(Walls(stage.walls).gap(path[:-1], path[1:]).min() for path in paths)
    print(f"RMSE {before:.2f} to {after:.2f} dB, paths of {np.round(lengths, 1)} m, {gap=:.2f} m")
    assert after < 0.8 * before
    assert min(lengths[: stage.mobile]) > 10
    assert max(lengths[stage.mobile :]) == 0
    assert gap > stage.robot_radius / 2
    low, high = np.reshape(scenario.model.bounds, (2, 2))
    for path, start in zip(paths, scenario.source.positions(1), strict=True):
        assert path[0] == pytest.approx(start, abs=0.3)  # after the reset, in the site's frame
        assert ((low < path) & (path < high)).all()
    assert {each[-1].header.frame_id for each in run.odometry} == {stage.frame_id}


def test_a_robot_drives_in_a_world_with_odd_names_and_plugins_of_its_own(tmp_path):
    imu = '<plugin filename="gz-sim-imu-system" name="gz::sim::systems::Imu"/>'
    odometry = '<plugin filename="gz-sim-odometry-publisher-system"/>'
    world = shutil.copytree(WHEELED, tmp_path / "my world") / "world.sdf"
    text = world.read_text().replace('"workshop">', f'"my lab">{imu}')
    world.write_text(text.replace("rover_a</name>", f"R&amp;D 1</name>{odometry}"))
    arguments = EXAMPLE | {"world": world, "models": "R&D 1"}
    with probing(tmp_path) as probe, Gazebo(probe, tmp_path, **arguments).running():
        poses = probe.listen(Odometry, "/sensor_0/odom")
        command = probe.node.create_publisher(Twist, "/sensor_0/cmd_vel", 1)

        def has_driven():
            command.publish(Twist(linear=Vector3(x=0.5)))
            return poses and poses[-1].pose.pose.position.x > 2.5

        probe.until(has_driven)
        probe.trigger("/gazebo/reset")


def test_a_reset_straight_after_a_pause_or_a_resume_keeps_that_state(tmp_path):
    # Gazebo takes a request at its next step, so slow steps give a reset the most room to overtake.
    arguments = {"sensors": 1, "real_time_factor": 0.2}
    with probing(tmp_path) as probe, Gazebo(probe, tmp_path, **arguments).running():
        ticks = probe.listen(Clock, "/clock")
        probe.more(ticks)
        for _ in range(5):
            probe.trigger("/gazebo/resume")
            probe.trigger("/gazebo/reset")
            ticks.clear()
            probe.until(lambda: len({seconds(tick.clock) for tick in ticks}) > 2)
            probe.trigger("/gazebo/pause")
            probe.trigger("/gazebo/reset")
            probe.until(lambda: seconds(ticks[-1].clock) == 0)
            assert {seconds(tick.clock) for tick in probe.more(ticks, 5)} == {0}
