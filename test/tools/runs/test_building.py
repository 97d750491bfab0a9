"""Both runners on a survey with several transmitters and silence."""

import numpy as np
import pytest
from support.command import summary_of

from kdgp_core.model import LEARNABLE
from kdgp_tools.cli import main
from kdgp_tools.mapping import map_log
from kdgp_tools.processes.scenario import load_scenario


def write_floor(path, places, scans):
    """Two routers at the ends of a corridor. Neither is heard at the other's end."""
    rows = np.repeat([(x, x % 4) for x in places], scans, axis=0)
    levels = -45 - 2.2 * np.abs(rows[:, :1] - (0, 36))
    levels = np.round(levels + np.random.default_rng(0).normal(0, 1, levels.shape))
    table = np.c_[rows, np.where(levels < -95, -200, levels)]
    np.savetxt(path, table, fmt="%g", delimiter=",", header="x,y,AP hall,AP lab", comments="")
    return str(path)


@pytest.fixture(scope="module")
def floor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("floor")
    train = write_floor(folder / "train.csv", range(0, 37, 5), 16)
    return train, write_floor(folder / "test.csv", range(1, 45, 3), 2)


@pytest.fixture
def run(floor, tmp_path, monkeypatch):
    monkeypatch.setattr("kdgp_tools.runs.map_files.draw_scene", lambda path, _: path.touch())

    def run(runner, *options):
        survey = ["--survey", floor[0], "--value=AP*", "--missing=-200", "--test", floor[1]]
        out = ["--set=grid_cells=20", "--out", str(tmp_path)]
        assert main([runner, *survey, "--learn", *options, *out]) == 0
        return dict(np.load(tmp_path / "map.npz")), summary_of(tmp_path)

    return run


def test_a_swarm_that_learns_maps_each_router_and_its_dead_end(run, floor, tmp_path, capsys):
    maps, summary = run("simulate")
    assert maps["transmitters"].tolist() == ["AP hall", "AP lab"]
    draws = np.random.default_rng(0).normal(size=(4000, *maps["means"].shape))
    strongest = (maps["means"] + draws * np.sqrt(maps["variances"])).max(axis=1)
    assert (np.abs(maps["mean"] - strongest.mean(axis=0)) < 0.2 * strongest.std(axis=0)).all()
    assert len(maps["mean"]) == 8 and maps["x"][-1] >= 43
    errors = summary["errors"]
    assert (errors["disagreement"], errors["test_false_cover"]) == (0, 0)
    assert errors["test_floored_rmse"] < 4 and errors["test_best_server"] == 1
    assert "false cover 0.0%" in capsys.readouterr().out
    assert summary["readings"] + summary["silences"] == 2 * summary["looks"] == 2 * 8 * 16
    heard = (tmp_path / "measurements.csv").read_text().splitlines()
    assert heard[0].endswith(",value,transmitter") and len(heard) == 1 + summary["readings"]
    assert len((tmp_path / "predictions.csv").read_text().splitlines()) == 1 + 2 * 15
    alone = map_log(floor[0], test=floor[1], value_column="AP*", missing=-200, grid_cells=20)
    # The sensors' model is that of an earlier step, so the maps are close and not equal.
    assert (np.abs(alone.maps.means - maps["means"]) < 0.2 * np.sqrt(maps["variances"])).all()


@pytest.mark.parametrize(
    "faulty", [["simulate", "--loss=0.5"], ["simulate", "--partition=3:15"], ["swarm"]], ids=str
)
def test_neither_faults_nor_the_runner_change_a_learnt_map(run, faulty):
    if "swarm" in faulty:
        pytest.importorskip("rclpy")
    (clean, expected), (maps, summary) = run("simulate"), run(*faulty, "--set=processes=1")
    for name in "means", "variances", "mean", "variance":
        np.testing.assert_allclose(maps[name], clean[name], rtol=0, atol=1e-6)
    assert summary["errors"] == pytest.approx(expected["errors"], abs=1e-6)


def test_what_is_learnt_and_what_is_fitted_beforehand(floor):
    def left_to_learn(name="", learn=False, **overrides):
        return set(load_scenario(name, overrides, learn=learn).model.learn)

    one, everything = {"survey": floor[0], "value_column": "AP hall", "missing": -200}, {*LEARNABLE}
    assert left_to_learn(**one) == everything
    assert left_to_learn(**one, missing_means="nothing") == set()
    assert left_to_learn(learn=True, **one, missing_means="nothing") == everything
    assert left_to_learn("radio") == set()
    assert left_to_learn("radio", True, noise_std=2) == everything - {"noise_std"}
    assert left_to_learn("building", mean=-70) == everything - {"mean"}


def test_a_scenarios_model_still_makes_its_field_when_the_sensors_learn():
    told, learning = (load_scenario("stationary", {"sensors": 5}, learn=on) for on in (False, True))
    assert told.source.readings(1) == learning.source.readings(1)


def test_a_simulated_router_can_be_made_known(tmp_path):
    (tmp_path / "routers.csv").write_text("name,x,y\nlab,25,8\n")
    scenario = load_scenario("building", {"transmitters_file": str(tmp_path / "routers.csv")})
    assert scenario.model.known_positions == {"lab": (25, 8)}
