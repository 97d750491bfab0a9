import argparse

import numpy as np
import pytest
from matplotlib.image import imread

from kdgp_core import InputError
from kdgp_core.baselines import ExactGP, mixing_matrix, step_size
from kdgp_tools.commands import experiments as command
from kdgp_tools.experiments import consensus, plume, stationary
from kdgp_tools.experiments.shared import Trial, adjacency, has_converged, rmse


def run(*words):
    parser = argparse.ArgumentParser()
    command.configure(parser)
    return command.run(parser.parse_args(words))


def over_exact(sensors, size, trials, offsets=True):
    """Return K-DGP's mean RMSE over the exact GP's, on the paper's stationary fields."""
    ours = exact = 0
    for seed in range(trials):
        data = Trial("stationary", sensors=sensors, seed=seed, placement="uniform")
        assert (data.model.signal_std, data.model.length_scale) == (4, 0.05)
        assert data.model.noise_std == 0.1
        truth = data.truth(1)
        ours += rmse(stationary.filtered(data, size, offsets), truth)
        exact += rmse(ExactGP(data.model, data.positions, data.values).predict(data.grid)[0], truth)
    return ours / exact


@pytest.mark.parametrize("sensors", [25, 100, 250, 500])
@pytest.mark.slow
def test_the_automatic_basis_is_within_3_percent_of_the_exact_gp(sensors):
    assert over_exact(sensors, stationary.AUTOMATIC, trials=2) == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_250_functions_for_250_sensors_are_within_20_percent_only_with_offsets():
    assert over_exact(250, 250, trials=5) < 1.2
    assert over_exact(250, 250, trials=2, offsets=False) > 2


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_on_the_shipped_plume_prediction_helps_and_matches_the_exact_gp(seed):
    result = plume.trial(seed)
    model = result.data.model
    assert (len(result.data.positions), model.basis.size) == (100, 300)
    assert (model.step_period, model.time_scale) == (25, 3600)
    errors = {method: np.mean(by_step) for method, by_step in result.errors.items()}
    assert errors[plume.OURS] == pytest.approx(errors[plume.EXACT], rel=0.1)
    assert errors[plume.OURS] < 0.75 * errors[plume.UNPREDICTED]
    truth = result.data.truth(len(result.data.values))
    assert np.corrcoef(result.estimate.ravel(), truth)[0, 1] > 0.8


@pytest.mark.slow
def test_dual_extrema_ends_exact_everywhere_and_averaging_only_without_loss():
    runs = consensus.trial(0)
    for network in consensus.NETWORKS:
        extrema, average = (runs[network, protocol] for protocol in consensus.PROTOCOLS)
        assert extrema.errors[0] > 0.5
        assert extrema.errors[-1] == 0
        assert extrema.stop < average.stop
        assert (average.errors[-1] < 0.05) == (network == "synchronous")


def test_a_row_that_was_cut_off_does_not_arrive():
    state = np.array([[[3.0, 0], [0, -2]], [[5, 0], [0, 7]]])
    heard = np.array([[[0, 1], [0, 0]], [[0, 0], [0, 0]]])
    assert consensus.extrema_round(state, heard).tolist() == [[[3, -2], [0, -2]], [[5, 0], [0, 7]]]


def test_a_column_crosses_a_chain_one_link_a_round_and_three_quiet_rounds_follow():
    chain = np.eye(6, k=1) + np.eye(6, k=-1)
    assert stationary.extrema_rounds(chain, np.ones((6, 4)), np.ones(6)) == 5 + 3


def test_rounds_of_averaging_are_those_of_the_full_matrices():
    rng = np.random.default_rng(0)
    links = adjacency(rng.uniform(size=(20, 2)))
    rows, values = rng.normal(size=(20, 6)), rng.normal(0, 4, 20)
    state = np.einsum("re,rf->ref", rows, np.column_stack([rows, values])).reshape(20, -1)
    start, changes = state, []
    while not has_converged(changes):
        before, state = state, mixing_matrix(links, step_size(links)) @ state
        changes.append(max(map(rmse, before, state)))
    rounds, shares = stationary.average_rounds(links, rows, values)
    assert rounds == len(changes) > 5
    assert shares @ start == pytest.approx(state)


@pytest.mark.slow
def test_the_command_writes_tables_and_pictures(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(stationary, "SENSORS", (25, 40))
    out = tmp_path / "new folder"
    assert run("--quick", "--out", str(out)) == 0
    printed, text = capsys.readouterr(), (out / "results.md").read_text(encoding="utf-8")
    assert text in printed.out
    assert "2/2" in printed.err
    assert "nan" not in text
    for name in ("consensus", "stationary", "plume"):
        assert f"## {name}: 2 trials" in text
        assert imread(out / f"{name}.png").std() > 0.05


def test_a_bad_folder_is_refused_before_any_work(tmp_path, capsys):
    taken = tmp_path / "file"
    taken.write_text("mine")
    with pytest.raises(InputError, match="choose another folder"):
        run("--out", str(taken))
    assert (taken.read_text(), capsys.readouterr().err) == ("mine", "")
