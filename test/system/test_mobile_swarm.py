"""Five explorers, their estimators, the field and the kinematic simulator, over DDS."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.mobile import Run
from support.probe import probing, seconds

from kdgp_core.exploration import Walls
from kdgp_ros.convert import map_from_message
from kdgp_tools.experiments.exploration_trial import run_trial
from kdgp_tools.processes.mobile import load_mobile_swarm

SENSORS, STEPS = 5, 60


def test_explorers_beat_fixed_sensors_through_a_pause_and_start_afresh_on_a_reset(tmp_path):
    settings = {"sensors": SENSORS, "steps": STEPS, "real_time_factor": 2, "paused": True}
    swarm = load_mobile_swarm("radio", settings | {"grid_cells": 60, "processes": 1})
    scenario = swarm.scenario
    with probing(tmp_path) as probe:
        probe.start(swarm.kinematic_process())
        run = Run(probe, swarm, "kinematic_sim")
        run.warm_up()
        probe.trigger("/kinematic_sim/resume")
        run.until_step(10)
        assert any(len(status.neighbour_goals) == 2 * (SENSORS - 1) for status in run.statuses[0])

        run.pause()
        steps, poses, now = run.steps(), list(map(len, run.odometry)), run.ticks[-1]
        probe.more(run.ticks, 60)  # as long as six steps
        probe.more(run.statuses[0])
        assert (run.steps(), list(map(len, run.odometry)), run.ticks[-1]) == (steps, poses, now)
        assert max(steps) < STEPS

        probe.trigger("/kinematic_sim/resume")
        run.until_step(STEPS)
        probe.until(lambda: {each[-1].readings for each in run.statuses} == {SENSORS * STEPS})
        digest = run.statuses[0][-1].digest
        probe.until(lambda: {maps[-1].digest for maps in run.maps} == {digest})
        estimates = [map_from_message(maps[-1]) for maps in run.maps]
        paths = run.paths()
        for path, odometry in zip(paths, run.odometry, strict=True):  # so no leap at the pause
            elapsed = np.diff([seconds(message.header.stamp) for message in odometry])
            assert (
                np.hypot(*np.diff(path, axis=0).T) <= elapsed * swarm.steering.max_speed + 1e-6
            ).all()

        run.reset()
        probe.trigger("/kinematic_sim/resume")
        run.until_step(6)
        assert all(each[-1].readings <= SENSORS * each[-1].step < 150 for each in run.statuses)
        for path, start in zip(run.paths(), scenario.source.positions(1), strict=True):
            assert path[0] == pytest.approx(start)
            assert np.ptp(path, axis=0).max() > 0.5

    walls, (low, high) = Walls(scenario.world.walls), np.reshape(scenario.model.bounds, (2, 2))
    for path in paths:
        assert walls.distance(path).min() >= swarm.stage.robot_radius
        assert ((low < path) & (path < high)).all()
    x, y, mean, _ = estimates[0]
    assert max(np.abs(estimate.mean - mean).max() for estimate in estimates) < 1e-6
    error = np.sqrt(np.mean((mean - scenario.source.truth(STEPS, x, y)) ** 2))
    fixed = run_trial("fixed", swarm, scenario.world.seed)
    print(f"RMSE over DDS {error:.3f}, fixed {fixed.errors[-1]:.3f}")
    assert error <= fixed.errors[-1] / 2
