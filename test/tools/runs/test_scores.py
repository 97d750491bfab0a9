"""The scores against a computation place by place, and the check that sensors agree."""

import math
from statistics import mean as average
from types import SimpleNamespace

import numpy as np
import pytest

from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_survey import Survey
from kdgp_tools.runs.drive import collect_maps
from kdgp_tools.runs.scores import Predictions, predict_held_out, score, scoring_floor
from kdgp_tools.runs.supervisor import SwarmError

MODEL = ModelInUse(-70, 10, 5, 3, 1, -100)


def by_hand(truth, mean, std, floor):
    false_cover, floored, coverage, rmse = [], [], [], []
    for rows in zip(truth, mean, std, strict=True):
        places = [place for place in zip(*rows, strict=True) if not math.isnan(place[0])]
        heard = [place for place in places if place[0] > -math.inf]
        if dead := [m for t, m, _ in places if t == -math.inf]:
            false_cover.append(sum(m > floor + 10 for m in dead) / len(dead))
        floored.append(average((max(t, floor) - max(m, floor)) ** 2 for t, m, _ in places) ** 0.5)
        if heard:
            coverage.append(sum(abs(t - m) <= 1.96 * s for t, m, s in heard) / len(heard))
            rmse.append(average((t - m) ** 2 for t, m, _ in heard) ** 0.5)
    served = []
    for true, ours in zip(zip(*truth, strict=True), zip(*mean, strict=True), strict=True):
        known, chosen = [t for t in true if not math.isnan(t)], true[ours.index(max(ours))]
        if len(known) > 1 and max(known) > -math.inf and not math.isnan(chosen):
            served.append(float(chosen >= max(known) - 6))
    lists = rmse, coverage, false_cover, floored, served
    names = "rmse", "coverage_95", "false_cover", "floored_rmse", "best_server"
    return dict(zip(names, map(average, lists), strict=True)) | {"floor": floor}


def test_scores_are_those_worked_out_place_by_place():
    rng = np.random.default_rng(0)
    truth = rng.uniform(-125, -55, (4, 200))
    mean, std = truth + rng.normal(0, 9, truth.shape), rng.uniform(2, 9, truth.shape)
    truth[1:][truth[1:] < -102] = -np.inf  # the first is heard everywhere
    truth[2], truth[rng.random(truth.shape) < 0.1] = -np.inf, np.nan  # and the third nowhere
    scores = score(Predictions(np.empty((200, 2)), truth, mean, std), -100.0)
    assert scores == pytest.approx(by_hand(truth.tolist(), mean.tolist(), std.tolist(), -100.0))
    assert all(0 < scores[name] < 1 for name in ("false_cover", "coverage_95", "best_server"))


def test_one_transmitter_with_no_silence_gets_only_the_plain_scores():
    predictions = Predictions(np.empty((2, 2)), *np.array([[[1.0, 2]], [[4, 6]], [[2, 2]]]))
    assert score(predictions, 0) == pytest.approx({"rmse": 12.5**0.5, "coverage_95": 0.5})


def test_every_test_position_is_predicted_with_a_receivers_own_variance():
    positions = np.array([(0.0, 0), (1, 0), (1, 0), (1, 0)])
    held_out = Survey(positions, np.array([[-np.inf], [-60], [-np.inf], [-62]]))
    ours = predict_held_out(held_out, lambda at: (at.T[:1], np.full((1, 2), 16.0)), [MODEL])
    assert [part.tolist() for part in ours[1:]] == [[[-61, -np.inf]], [[1, 0]], [[5, 5]]]


def test_the_floor_of_the_scores_is_the_given_one_or_a_round_weak_level():
    survey = Survey(np.zeros((301, 2)), np.r_[-140, np.linspace(-122, -60, 300)][:, None])
    assert (scoring_floor(survey, 0), scoring_floor(survey, -97)) == (-120, -97)


@pytest.mark.parametrize("part", ["means", "variances"])
def test_a_difference_in_a_transmitter_that_serves_nowhere_counts_as_disagreement(part):
    axis, means = np.arange(3.0), np.array([np.full((3, 3), -50.0), np.full((3, 3), -90.0)])
    maps = [SiteMap(axis, axis, means.copy(), np.ones((2, 3, 3)), (MODEL,) * 2) for _ in range(3)]
    swarm = SimpleNamespace(maps=maps.__getitem__)
    assert collect_maps(swarm, range(3))[3] == 0
    getattr(maps[2], part)[1, 2, 0] += 0.25
    assert collect_maps(swarm, range(3))[3] == 0.25
    getattr(maps[1], part)[1, 0, 0] = np.nan
    with pytest.raises(SwarmError, match="no numbers"):
        collect_maps(swarm, range(3))
