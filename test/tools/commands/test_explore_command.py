import argparse
import json

import numpy as np
import pytest
from matplotlib.image import imread

from kdgp_core import InputError
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_tools.commands import explore
from kdgp_tools.experiments.exploration_trial import run_trial
from kdgp_tools.processes.mobile import load_mobile_swarm


def run_command(*words):
    parser = argparse.ArgumentParser()
    explore.configure(parser)
    return explore.run(parser.parse_args(map(str, words)))


@pytest.mark.slow
def test_exploring_halves_the_error_of_fixed_sensors_and_beats_a_random_walk(tmp_path, capsys):
    assert run_command("--seeds", 2, "--set", "time_step=0.25", "--out", tmp_path) == 0
    summary = json.loads((tmp_path / "exploration.json").read_text())
    final = {strategy: np.mean(rmse, axis=0)[-1] for strategy, rmse in summary["rmse"].items()}
    assert final["exploring"] <= final["fixed"] / 2
    assert final["exploring"] < final["random"] < final["fixed"]
    assert set(summary["wall_bumps"].values()) == {0}
    assert f"{final['exploring']:.3g}" in capsys.readouterr().out
    assert imread(tmp_path / "exploration.png").std() > 0.1


@pytest.mark.slow
def test_the_strategies_start_alike_and_the_walk_covers_as_much_ground():
    swarm = load_mobile_swarm("radio", {"sensors": 3, "mobile": 2, "steps": 20, "time_step": 0.25})
    fixed, random, exploring = (run_trial(s, swarm, 7) for s in ("fixed", "random", "exploring"))
    assert fixed.errors[0] == random.errors[0] == exploring.errors[0]
    walked, explored = (
        np.linalg.norm(np.diff(trial.paths, axis=1), axis=2).sum(axis=1)
        for trial in (random, exploring)
    )
    assert walked[2] == explored[2] == 0
    assert walked.sum() > 0.9 * explored.sum() > 20
    assert np.array_equal(run_trial("random", swarm, 7).paths, random.paths)


@pytest.mark.slow
def test_sixteen_robots_explore_a_floor_plan_without_touching_a_wall():
    values = {"sensors": 16, "steps": 7, "time_step": 0.25, "grid_cells": 30}
    swarm = load_mobile_swarm("building", values)
    trial = run_trial("exploring", swarm, 0)
    starts, ends = trial.paths[:, :-1].reshape(-1, 2), trial.paths[:, 1:].reshape(-1, 2)
    assert trial.bumps == 0
    assert swarm.steering.obstacles.gap(starts, ends).min() >= swarm.stage.robot_radius
    assert np.linalg.norm(ends - starts, axis=1).reshape(16, -1).sum(axis=1).min() > 1
    assert trial.errors[-1] < trial.errors[0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--seeds", 0], "nothing to compare"),
        (["--steps", 10**7], "the limit is"),
        (["--set", "max_sped=2"], "did you mean 'max_speed'"),
        (["--set", "mobile=6"], "mobile is 6, of 5 sensors"),
        (["--set", "clearance=50", "--steps", 2], "lower clearance"),
    ],
)
def test_bad_input_names_its_cause(words, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run_command(*words, "--out", tmp_path)


def test_the_plan_runs_on_simulated_time_with_one_explorer_per_mobile_sensor():
    swarm = load_mobile_swarm("radio", {"sensors": 12, "mobile": 2, "max_speed": "0.5"})
    plan = swarm.processes()
    assert all(process.parameters[EVERY_NODE]["use_sim_time"] for process in plan)
    explorers = [process for process in plan if process.executable == "explorer"]
    assert [process.namespace for process in explorers] == ["/sensor_0", "/sensor_1"]
    steering = explorers[0].parameters[EVERY_NODE]
    assert (steering["max_speed"], steering["walls"]) == (0.5, list(swarm.scenario.world.walls))


def test_moving_sensors_hear_everyone_within_the_range_that_the_user_gave():
    free = load_mobile_swarm("radio", {"sensors": 12, "mobile": 1}).scenario
    assert (free.protocol.radio_range, len(free.neighbours[0])) == (0, 11)
    limited = load_mobile_swarm("radio", {"sensors": 12, "radio_range": 14}).scenario
    assert (limited.protocol.radio_range, len(limited.neighbours[0])) == (14, 11)
    fixed = load_mobile_swarm("radio", {"sensors": 12, "mobile": 0}).scenario
    assert len(fixed.neighbours[0]) < 11


def test_robots_shrink_to_fit_the_unit_square():
    swarm = load_mobile_swarm("stationary", {"sensors": 2, "steps": 10, "basis_size": 100})
    paths = run_trial("exploring", swarm, 0).paths
    assert ((paths > 0) & (paths < 1)).all()
    assert np.ptp(paths, axis=1).max() > 0.25
