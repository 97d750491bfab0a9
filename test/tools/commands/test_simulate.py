import subprocess
import sys

import numpy as np
import pytest
from support.command import distance_from_central, summary_of

from kdgp_tools.cli import main

SMALL = ["--sensors", "12", "--set", "grid_cells=20", "--set", "basis_size=80"]


def simulate(folder, *arguments):
    assert main(["simulate", *map(str, arguments), "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("clean"), *SMALL, "--steps", 18)


@pytest.mark.slow
def test_writes_the_documented_files(clean):
    maps, summary = np.load(clean / "map.npz"), summary_of(clean)
    assert maps["mean"].shape == maps["variance"].shape == (12, 20, 20)
    assert maps["truth"].shape == (20, 20)
    assert summary["errors"]["rmse"] == pytest.approx(
        np.sqrt(np.mean((maps["mean"][0] - maps["truth"]) ** 2))
    )
    assert (clean / "measurements.csv").read_text().startswith("step,sensor,x,y,value\n1,0,")
    assert (clean / "map.png").read_bytes().startswith(b"\x89PNG")
    assert (clean / "map.gif").read_bytes().startswith(b"GIF")
    assert distance_from_central(clean) < 1e-8


@pytest.mark.parametrize(
    "options", [["--loss", "0.5"], ["--partition", "5:15"], ["--set", "encoding=basis"]]
)
@pytest.mark.slow
def test_faults_and_encoding_change_the_traffic_but_not_the_result(clean, tmp_path, options):
    simulate(tmp_path, *SMALL, "--steps", 18, *options)
    assert (tmp_path / "measurements.csv").read_text() == (clean / "measurements.csv").read_text()
    assert distance_from_central(tmp_path) < 1e-8
    assert (
        summary_of(tmp_path)["bytes_per_sensor_step"] != summary_of(clean)["bytes_per_sensor_step"]
    )


@pytest.mark.parametrize(("time_scale", "lost"), [(0, 0), (600, 6 * 10)])  # a half, steps 3 to 12
@pytest.mark.slow
def test_a_partition_past_the_window_reports_what_it_lost(tmp_path, capsys, time_scale, lost):
    cut = "--partition", "3:99", "--set", "history=8", "--set", f"time_scale={time_scale}"
    summary = summary_of(simulate(tmp_path, "radio", *SMALL, "--steps", 20, *cut))
    assert summary["readings_lost"] == lost
    assert summary["errors"]["disagreement"] < 1e-9
    assert (f"{lost} readings not in the map" in capsys.readouterr().out) == bool(lost)


@pytest.mark.slow
def test_a_walk_is_split_among_moving_sensors_and_scored(tmp_path):
    t = np.linspace(0, 1, 150)
    walk = np.column_stack([20 * t, 5 + 4 * np.sin(25 * t)])
    values = -50 - walk[:, 0] + np.random.default_rng(0).normal(0, 0.5, 150)
    np.savetxt(
        tmp_path / "walk.csv", np.c_[walk, values], delimiter=",", header="x,y,rssi", comments=""
    )
    (tmp_path / "test.csv").write_text("x,y,rssi\n4,5,-54\n4,5,-54\n16,3,-66\n")
    survey = ["--survey", tmp_path / "walk.csv", "--value", "rssi", "--test", tmp_path / "test.csv"]
    out = simulate(tmp_path / "out", *survey, "--set", "kernel=squared_exponential")
    assert distance_from_central(out) < 1e-8
    predictions = np.loadtxt(out / "predictions.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(predictions[:, :3], [[4, 5, -54], [16, 3, -66]], atol=1)
    assert 1 < summary_of(out)["parameters"]["sensors"] < 20


@pytest.mark.parametrize(("source", "out"), [("{}", "{}"), ("~", "{}"), ("{}", "~")])
@pytest.mark.slow
def test_results_never_replace_an_input(clean, capsys, monkeypatch, source, out):
    monkeypatch.setenv("HOME", str(clean))
    before = (clean / "measurements.csv").read_bytes()
    arguments = f"--survey={source.format(clean)}/measurements.csv", f"--out={out.format(clean)}"
    assert main(["simulate", *arguments]) == 2
    assert "choose another --out" in capsys.readouterr().err
    assert (clean / "measurements.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("scenario", "warning"),
    [
        ("length_scale: 3", "names no field, so this is the simulated plume"),
        ("field: radio", "set mean and signal_std"),
        ("field: gp", "1 of 2 positions are off the map"),
    ],
)
@pytest.mark.slow
def test_a_run_that_is_unlikely_to_be_meant_says_so(tmp_path, capsys, scenario, warning):
    (tmp_path / "s.yaml").write_text(scenario)
    (tmp_path / "test.csv").write_text("x,y,value\n1,1,0\n512000,5403000,0\n")
    simulate(tmp_path, tmp_path / "s.yaml", *SMALL, "--steps", 1, "--test", tmp_path / "test.csv")
    assert warning in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plum"], "one of building, plume, radio, stationary"),
        (["--set", "lenght_scale=2"], "did you mean 'length_scale'"),
        (["--set", "max_rounds=lots"], "whole number"),
        (["--set", "verbose"], "KEY=VALUE"),
        (["--set", "radio_range=0.2"], "disconnected"),
        (["--sensors", "3", "--set", "links=0 1 1 7"], "sensor 7, which does not exist"),
        (["--sensors", "3", "--set", "links=0 1"], "disconnected"),
        (["--sensors", "1", "--set", "positions=50 5"], "outside"),
        (["--survey", "absent.csv"], "absent.csv"),
        (["--survey", "~$absent.csv"], "absent.csv"),
        (["~$absent.yaml"], "no scenario"),
        (["radio", "--value", "rssi"], "give its file with --survey"),
        (["--loss", "1"], "0 to 0.95"),
        (["--partition", "9:3"], "FROM:TO"),
        (["--sensors", "50000"], "GB of memory"),
        (["--steps", "100000000"], "GB of memory"),
        (["--set", "grid_cells=90000"], "GB of memory"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, capsys, arguments, message):
    assert main(["simulate", *arguments, "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_without_ros_simulate_works_and_swarm_says_what_is_missing(tmp_path):
    script = (
        "import sys; sys.modules['rclpy'] = sys.modules['kdgp_msgs'] = None\n"
        "from kdgp_tools.cli import main\n"
        "print(main(['simulate', 'radio', '--sensors', '3']), main(['swarm']))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert run.stdout.splitlines()[-1] == "0 2"
    assert "kdgp simulate" in run.stderr.splitlines()[-1]
