"""Learning on the real rooms. With -s it prints the scores."""

import itertools

import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern

from kdgp_core import Model
from kdgp_core.estimator import estimate_log
from kdgp_core.geometry.bounds import bounds_around
from kdgp_core.reading import NOT_HEARD

EXACT_RMSE = {"lecture_theatre": 3.20, "office": 3.18}


def load(path):
    """Return the distinct positions, and levels shaped (position, scan, access point)."""
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=[0, 1, *range(7, 12)])
    table = table[np.lexsort((table[:, 1], table[:, 0]))].reshape(-1, 60, 7)
    return table[:, 0, :2], np.where(table[..., 2:] == -200, NOT_HEARD, table[..., 2:])


def heard_means(levels):
    return np.ma.masked_invalid(levels).mean(axis=1).filled(np.nan).T


def scores(mean, std, truth):
    rmse = np.sqrt(np.nanmean((mean - truth) ** 2, axis=1)).mean()
    return rmse, (abs(mean - truth) <= 1.96 * std)[~np.isnan(truth)].mean()


def learnt(at, levels, asked):
    count, steps = levels.shape[:2]
    model = Model.learning({"bounds": bounds_around(np.r_[at, asked]), "transmitters": [*"12345"]})
    schedule = np.c_[np.tile(np.arange(steps) + 1, count), np.arange(count).repeat(steps)]
    estimate = estimate_log(model, at.repeat(steps, axis=0), levels.reshape(-1, 5), schedule)
    mean, variance = estimate.predict_each(asked)
    return mean, np.sqrt(variance + [[one.offset_std**2] for one in estimate.models])


def averaged(at, values, asked):
    """Return the mean of 48 exact GPs, weighted by their marginal likelihood."""
    at, values = at[~np.isnan(values)], values[~np.isnan(values)]
    centred, means, logs = values - values.mean(), [], []
    for signal, length, offset in itertools.product((2, 4, 8, 16), (2, 4, 8, 16), (2, 3, 4)):
        kernel = Matern(length, nu=2.5)
        C = signal**2 * kernel(at) + 400 + offset**2 * np.eye(len(at))
        alpha = np.linalg.solve(C, centred)
        means.append(values.mean() + (signal**2 * kernel(asked, at) + 400) @ alpha)
        logs.append(-(centred @ alpha + np.linalg.slogdet(C)[1]) / 2)
    return np.average(means, axis=0, weights=np.exp(logs - np.max(logs)))


@pytest.fixture(scope="module", params=EXACT_RMSE)
def room(request, wifi_rss):
    asked, held_out = load(wifi_rss / f"{request.param}_test.csv")
    return (
        request.param,
        *load(wifi_rss / f"{request.param}_train.csv"),
        asked,
        heard_means(held_out),
    )


def test_all_places_give_the_exact_gps_error(room):
    name, at, levels, asked, truth = room
    rmse, coverage = scores(*learnt(at, levels, asked), truth)
    print(f"{name}: {rmse:.2f} dB, {coverage:.1%}")
    assert rmse <= 1.03 * EXACT_RMSE[name]
    assert 0.92 <= coverage <= 0.99


def test_six_places_give_honest_intervals_and_the_error_of_an_average_over_models(room):
    name, at, levels, asked, truth = room
    results = []
    for seed in range(5):
        six = [np.random.default_rng(seed).integers(len(at))]
        while len(six) < 6:
            six.append(np.linalg.norm(at[:, None] - at[six], axis=2).min(axis=1).argmax())
        few = levels[six, :20]
        reference = np.array([averaged(at[six], values, asked) for values in heard_means(few)])
        results.append(
            [*scores(*learnt(at[six], few, asked), truth), scores(reference, 0, truth)[0]]
        )
    rmse, coverage, reference_rmse = np.mean(results, axis=0)
    print(f"{name}, six places: {rmse:.2f} dB against {reference_rmse:.2f} dB, {coverage:.1%}")
    assert rmse <= 1.05 * reference_rmse
    assert 0.90 <= coverage <= 0.99
