"""Checkpoints that releases wrote, with their readings and the maps that those releases gave.

Never write the files in stored/ anew. Add to them.
"""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.reference import central_map, lone_estimate
from support.swarm import MODEL, Swarm, cut_between, line

from kdgp_core import Model
from kdgp_core.protocol.storage import snapshot
from kdgp_core.protocol.storage.checkpoint import Checkpoint
from kdgp_core.reading import Reading
from kdgp_core.settings import Protocol

PROTOCOL = Protocol(history=4)
STORED = Path(__file__).parents[1] / "stored"
STEADY, TWO = dataclasses.replace(MODEL, time_scale=0), {"transmitters": ["hall", "yard"]}
FORMAT_1 = {"fixed": MODEL, "gaps": MODEL, "moving": MODEL, "released_steady": STEADY}
FORMAT_2 = {"steady": STEADY, "roving": MODEL, "learnt": Model.learning(TWO)}
RADIO = Model.learning(TWO | {"bounds": (0, 0, 30, 20)})
MODELS = FORMAT_1 | FORMAT_2 | {"radio": RADIO}


def opened(name, folder, model):
    return Checkpoint(shutil.copy(STORED / f"{name}.kdgp", folder), 0).load(model, PROTOCOL)


def readings_of(name):
    rows = np.loadtxt(STORED / f"{name}.csv", delimiter=",").tolist()
    return [Reading(*row[:4], tuple(row[4:])) for row in rows]


@pytest.mark.parametrize("form", ["fixed", "gaps", "moving"])
def test_format_1_files_still_open(tmp_path, form):
    estimate = opened(form, tmp_path, MODEL).estimate(9).map(9)
    readings = np.loadtxt(STORED / f"{form}.csv", delimiter=",")
    np.testing.assert_allclose(estimate[2:], central_map(MODEL, readings, *estimate[:2]), atol=1e-9)


@pytest.mark.parametrize("name", FORMAT_2)
def test_format_2_files_still_open(tmp_path, name):
    model, readings = FORMAT_2[name], readings_of(name)
    history = opened(name, tmp_path, model)
    assert (history.step, history.reserved, history.readings) == (25, 57, len(readings))
    expected = lone_estimate(model, PROTOCOL, readings, 25).maps(5)
    np.testing.assert_allclose(history.estimate(25).maps(5)[2:4], expected[2:4], atol=1e-8)


def test_a_swarm_resumed_from_format_1_survives_a_long_partition():
    model = FORMAT_2["steady"]
    swarm = Swarm(line(4), model, link=cut_between(0, 1), history=4)
    swarm.taken = np.loadtxt(STORED / "released_steady.csv", delimiter=",").tolist()
    swarm.positions, swarm.step = np.array(swarm.taken)[:4, 2:4], 9
    data = (STORED / "released_steady.kdgp").read_bytes().partition(b"\n")[2]
    for slot in range(4):
        swarm.boot(slot, snapshot.load(data, model, PROTOCOL, 0))
    swarm.steps(15)
    swarm.link = None
    assert swarm.error() < 1e-8


@pytest.mark.parametrize("name", MODELS)
def test_the_map_is_the_one_that_the_release_gave(tmp_path, name):
    """A given model's is the very same. A learnt one is better now, but within those intervals."""
    table = np.loadtxt(STORED / f"{name}_map.csv", delimiter=",")
    history = opened(name, tmp_path, MODELS[name])
    means, variances = history.estimate(history.step).predict_each(table[:, :2])
    old_means, old_stds = np.split(table[:, 2:].T, 2)
    if history.model.learn:
        assert np.mean(np.abs(means - old_means) < 1.96 * old_stds) >= 0.95
        assert np.sqrt(np.mean((means - old_means) ** 2)) < 0.4 * old_means.std()
    else:
        np.testing.assert_allclose([means, variances**0.5], [old_means, old_stds], atol=1e-8)


@pytest.mark.parametrize("name", ["steady", "roving", "radio"])
def test_format_3_files_still_open(tmp_path, name):
    history, readings = opened(f"{name}_3", tmp_path, MODELS[name]), readings_of(name)
    assert history.readings == len(readings)
    expected = lone_estimate(history.model, PROTOCOL, readings, history.step).maps(5)
    np.testing.assert_allclose(
        history.estimate(history.step).maps(5)[2:4], expected[2:4], atol=1e-5
    )


def test_an_older_file_that_an_edit_sets_aside_comes_back_when_it_is_undone(tmp_path):
    checkpoint = Checkpoint(shutil.copy(STORED / "radio.kdgp", tmp_path), 0)
    assert checkpoint.load(dataclasses.replace(RADIO, floor=-90), PROTOCOL) is None
    assert "earlier kdgp with other settings" in checkpoint.problem
    assert checkpoint.load(RADIO, PROTOCOL).readings == len(readings_of("radio"))
