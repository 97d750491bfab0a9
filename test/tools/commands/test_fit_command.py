import argparse

import numpy as np
import pytest

from kdgp_core import InputError, Model
from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.fit import fit
from kdgp_core.settings import Display
from kdgp_tools.commands import fit as command

rng = np.random.default_rng(0)
POSITIONS = np.repeat(rng.uniform(0, 20, (30, 2)), 3, axis=0) + np.array([5e5, 5.4e6])
VALUES = np.round(-60 + 6 * np.sin(POSITIONS / 5).sum(axis=1) + rng.normal(size=90))


def kdgp_fit(*words):
    parser = argparse.ArgumentParser()
    command.configure(parser)
    return command.run(parser.parse_args([*map(str, words)]))


@pytest.fixture
def survey(tmp_path):
    rows = [f"{x},{y},{value}\n" for (x, y), value in zip(POSITIONS, VALUES, strict=True)]
    (tmp_path / "a.csv").write_text("x,y,RSS (dBm)\n0,0,-200\n0,0,100\n" + "".join(rows))
    return (
        tmp_path / "a.csv",
        "--value",
        "rss",
        "--missing=-200",
        "--missing",
        "100",
        "--missing-means=nothing",
    )


def test_standard_output_is_the_parameter_file_and_nothing_else(survey, tmp_path, capsys):
    assert kdgp_fit(*survey) == 0
    printed = capsys.readouterr()
    assert "left out 2 row(s)" in printed.err
    assert "cross-validated RMSE" in printed.err
    kdgp_fit(*survey, "--out", tmp_path / "new" / "model.yaml")
    assert capsys.readouterr().out == ""
    assert (tmp_path / "new" / "model.yaml").read_text() == printed.out
    values = read_parameters(tmp_path / "new" / "model.yaml")
    assert values.pop("unit") == "dBm"
    assert Model(**values) == fit(POSITIONS, VALUES).model


@pytest.mark.parametrize("unit", ["dBm", "dBuV"])
def test_the_error_of_a_level_in_decibels_is_in_db(survey, unit, capsys):
    survey[0].write_text(survey[0].read_text().replace("dBm", unit))
    kdgp_fit(*survey)
    assert " dB (the mean alone" in capsys.readouterr().err


def test_given_parameters_reach_the_file(survey, tmp_path):
    kdgp_fit(*survey, "--kernel", "Matern32", "--set", "time_scale=60", "--out", tmp_path / "m")
    model = Model.pick(read_parameters(tmp_path / "m"))
    assert (model.kernel, model.time_scale) == ("matern32", 60)


def test_several_transmitters_share_one_model_and_keep_their_names_and_places(tmp_path, capsys):
    levels = np.column_stack([VALUES, np.where(VALUES < -56, -np.inf, VALUES - 20)])
    rows = np.column_stack([POSITIONS, np.nan_to_num(levels, neginf=-200)])
    np.savetxt(tmp_path / "a.csv", rows, "%.17g", ",", header="x,y,on,007", comments="")
    (tmp_path / "r.csv").write_text("name,x,y\n007,500001,5400002")
    words = tmp_path / "a.csv", "--value=*", "--missing=-200", "--transmitters", tmp_path / "r.csv"
    kdgp_fit(*words, "--out", tmp_path / "m")
    assert f"{np.isinf(levels).sum()} silences of 2 transmitters" in capsys.readouterr().err
    given = {"transmitters": ["on", "007"], "located": ["007"], "locations": [500001, 5400002]}
    assert Model.pick(read_parameters(tmp_path / "m")) == fit(POSITIONS, levels, given).model
    with pytest.raises(InputError, match="overwrite"):
        kdgp_fit(*words, "--out", tmp_path / "r.csv")


def test_the_origin_of_a_survey_in_degrees_is_recorded(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("lat,lon,value\n45.001,7.001,1\n45.002,7.002,2")
    kdgp_fit(tmp_path / "a.csv", "--origin", "45,7")
    assert "origin: [45.0, 7.0]" in capsys.readouterr().out


def test_mistakes_are_named_and_the_survey_is_kept(survey, tmp_path):
    before = survey[0].read_bytes()
    for words, cause in [
        ((survey[0], "--value", "snr"), r"give --value one of 'x', 'y', 'RSS \(dBm\)'"),
        ((*survey, "--out", survey[0]), "overwrite the survey"),
        ((*survey, "--out", tmp_path), "cannot write"),
        ((*survey, "--set", "mean"), "KEY=VALUE"),
    ]:
        with pytest.raises(InputError, match=cause):
            kdgp_fit(*words)
    assert survey[0].read_bytes() == before


def test_ros_loads_the_file_unchanged(survey, tmp_path):
    rclpy = pytest.importorskip("rclpy")
    from kdgp_ros.parameters import declare

    kdgp_fit(*survey, "--out", tmp_path / "model.yaml")
    context = rclpy.Context()
    rclpy.init(args=["--ros-args", "--params-file", str(tmp_path / "model.yaml")], context=context)
    try:
        node = rclpy.create_node("estimator", namespace="/sensor_3", context=context)
        values = declare(node, Model, Display)
        node.destroy_node()
    finally:
        context.shutdown()
    assert Model.pick(values) == fit(POSITIONS, VALUES).model
    assert values["unit"] == "dBm"
