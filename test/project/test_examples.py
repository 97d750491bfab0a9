import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from support.command import summary_of

from kdgp_tools.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setitem(sys.modules, "rclpy", None)

    def run(name):
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        assert (tmp_path / f"{name}.png").exists()
        return variables

    return run


def test_each_example_is_short_and_has_a_test():
    for path in EXAMPLES.glob("*.py"):
        assert len(path.read_text(encoding="utf-8").splitlines()) < 80
        assert f'run("{path.stem}")' in Path(__file__).read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_papers_algorithm_gives_the_central_filters_map(run):
    example = run("algorithm_1")
    assert example["mean"].max() > 5
    np.testing.assert_allclose(example["mean"], example["central_mean"], atol=1e-8)


@pytest.mark.slow
def test_the_dead_zone_is_where_the_signal_is_weak(run):
    example = run("dead_zones")
    is_dead = example["truth"] < example["THRESHOLD"]
    assert np.mean((example["dead_chance"] > 0.5) == is_dead) > 0.9


@pytest.mark.slow
def test_the_transmitter_is_within_its_radius(run):
    example = run("find_transmitter")
    assert example["error"] < example["found"].radius < 15


@pytest.mark.slow
def test_the_tutorials_router_covers_most_of_the_offices_dead_area(tmp_path, monkeypatch):
    monkeypatch.chdir(EXAMPLES.parent)
    tutorial = Path("docs/tutorial-log.md").read_text(encoding="utf-8")
    shares = []
    for command in re.findall(r"^    kdgp (.*)", tutorial, re.MULTILINE):
        assert main([*command.split(), f"--out={tmp_path}"]) == 0
        shares.append(summary_of(tmp_path)["dead_share"])
    before, after = shares
    assert before == pytest.approx(0.39, abs=0.03)  # the simulated floor's true share
    assert after == pytest.approx(0.05, abs=0.02)
