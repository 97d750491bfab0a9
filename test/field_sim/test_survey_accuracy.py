"""Fit, replay and filter, with no options, then predict where nobody measured."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

from field_sim.replay import Replay
from kdgp_core import KalmanGP
from kdgp_core.fit import fit
from kdgp_survey import Survey, SurveyOptions, read_held_out, read_survey


def heard_means(survey):
    """Return the places where the one transmitter was heard, and its mean at each."""
    positions, means = survey.place_levels()
    heard = np.isfinite(means[:, 0])
    return positions[heard], means[heard, 0]


def score(survey, positions, targets, sensors=0):
    """Return the RMSE, and the share of `targets` inside their 95% intervals."""
    model = fit(*survey.heard[:2]).model
    replay, gp = Replay(survey, sensors), KalmanGP(model)
    for step in range(1, replay.steps + 1):
        readings = np.array(replay.readings(step))
        gp.update(readings[:, 2:4], readings[:, 4], readings[:, 1])
    mean, variance = gp.predict(positions)
    errors = mean - targets
    std = np.sqrt(variance + model.receiver_variance)
    return np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) <= 1.96 * std)


@pytest.mark.parametrize(("site", "exact_rmse"), [("lecture_theatre", 3.20), ("office", 3.18)])
@pytest.mark.slow
def test_real_wifi_maps_match_the_exact_gp_with_honest_intervals(wifi_rss, site, exact_rmse):
    scores = []
    for access_point in range(1, 6):
        options = SurveyOptions(
            survey=str(wifi_rss / f"{site}_train.csv"),
            value_column=f"AP{access_point} RSS(dBm)",
            missing=-200,
            missing_means="nothing",
        )
        survey = read_survey(options)
        held_out = read_held_out(str(wifi_rss / f"{site}_test.csv"), options, survey)
        scores.append(score(survey, *heard_means(held_out)))
    rmse, coverage = np.mean(scores, axis=0)
    print(f"{site}: RMSE {rmse:.2f} dB, coverage {coverage:.1%}")
    assert rmse <= 1.03 * exact_rmse
    assert 0.90 <= coverage <= 0.99


@pytest.mark.parametrize("wander", [0, 0.1], ids=["exact stops", "wandering fix"])
@pytest.mark.slow
def test_moving_sensors_do_not_take_an_offset_to_the_next_stop(wander):
    rng = np.random.default_rng(0)
    stops = np.array([(x, y) for x in range(20) for y in range(5)], dtype=float)
    field = -30 - 3 * stops[:, 0]  # so smooth that l/20 spans several stops
    positions = np.repeat(stops, 20, axis=0) + wander * rng.normal(size=(2000, 2))
    values = np.repeat(field + 3 * rng.normal(size=100), 20) + rng.normal(size=2000)
    rmse, _ = score(Survey(positions, values[:, None]), stops, field, sensors=10)
    assert rmse < 1.2


def radio_means(rng, positions, size):
    """Path loss, two walls, shadowing and multipath: a field that none of the kernels made."""
    router = rng.uniform(0, size)
    distance = np.hypot(np.linalg.norm(positions - router, axis=1), 1.5)
    walls = rng.uniform(0, size[0], 2)
    crossed = ((positions[:, :1] > walls) != (router[0] > walls)).sum(axis=1)
    shadowing = 3**2 * np.exp(-cdist(positions, positions) / rng.uniform(2, 8))
    multipath = rng.uniform(1, 3.5) ** 2 * np.eye(len(positions))
    rough = np.linalg.cholesky(shadowing + multipath) @ rng.normal(size=len(positions))
    return -35 - rng.uniform(20, 35) * np.log10(distance) - 6 * crossed + rough


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("most_scans", [20, 1], ids=["fixed", "walk"])
@pytest.mark.slow
def test_synthetic_radio_maps_match_scikit_learn_with_honest_intervals(most_scans):
    scores = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        size, count = [(20, 20), (60, 6), (40, 25)][seed % 3], [30, 60, 90, 120][seed % 4]
        positions = rng.uniform(0, size, (count + 150, 2))
        means = radio_means(rng, positions, size)
        labels = np.repeat(np.arange(count), rng.integers(1, most_scans + 1, count))
        values = np.round(means[labels] + rng.normal(size=len(labels)))
        survey = Survey(positions[labels], values[:, None])
        rmse, coverage = score(survey, positions[count:], means[count:])

        reference = GaussianProcessRegressor(1.0 * RBF(5) + WhiteKernel(0.1), normalize_y=True)
        errors = reference.fit(*heard_means(survey)).predict(positions[count:]) - means[count:]
        scores.append((rmse / np.sqrt(np.mean(errors**2)), coverage))
    ratio, coverage = np.mean(scores, axis=0)
    print(f"up to {most_scans} scans: {ratio:.3f} of the exact GP's RMSE, coverage {coverage:.1%}")
    assert ratio <= 1.03
    assert 0.90 <= coverage <= 0.99
