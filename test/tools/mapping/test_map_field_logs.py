"""`kdgp map` on logs that need more than reading: radios, pixels, clocks and several files."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.command import summary_of

from kdgp_core.settings import Display, Protocol
from kdgp_tools.cli import main
from kdgp_tools.mapping import changing, map_log
from kdgp_tools.processes.scenario import load_scenario

FIELD = Path(__file__).resolve().parents[2] / "survey" / "field"
DAY = {"path": FIELD / "changing_day.csv", "positions_file": FIELD / "stations.csv"}


@pytest.fixture(autouse=True)
def no_picture(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("kdgp_tools.runs.map_files.draw_scene", lambda path, _: path.touch())


@pytest.fixture
def said(capsys):
    def run(*words):
        assert main([*map(str, words), "--set=grid_cells=20"]) == 0
        return "".join(capsys.readouterr())

    return run


def strongest(result, *points):
    return result.estimate.predict(points)[0]


def write_slope(name, level, other="remark"):
    """The level falls by 20 dB across the site, and is `level` in its middle."""
    rows = [f"{x},{y},7,{level + 10 - 2 * x}" for x in range(11) for y in (0, 2)]
    Path("a.csv").write_text("\n".join([f"x,y,{other},{name}", *rows]))


def test_pixels_count_down_from_the_top_of_the_plan():
    plan = {"floor_plan": FIELD / "clicked_plan.png", "floor_plan_resolution": 0.05}
    top, bottom = strongest(map_log(FIELD / "clicked.csv", **plan), (4.5, 17), (4.5, 3))
    assert top > bottom + 15


@pytest.mark.slow
def test_the_last_routers_of_seventy_still_serve():
    result = map_log(FIELD / "stand_in_70.csv", value_column="AP*", grid_cells=20)
    assert strongest(result, (80, 2)) > -65


@pytest.mark.parametrize("command", [["map"], ["simulate", "--survey"]])
def test_a_lora_walk_is_not_dead_by_the_threshold_of_wifi(said, command):
    words = said(*command, FIELD / "lora_all_received.csv")
    assert "dead zones: not judged, as LoRa's" in words and "coverage_threshold=" in words
    assert summary_of(Path("out"))["dead_share"] is None
    assert not Path("out/coverage.yaml").exists()


@pytest.mark.parametrize("command", [["map"], ["simulate", "--survey"]])
@pytest.mark.parametrize(
    ("name", "other", "level", "option", "words"),
    [
        ("rssi", "bssid", -75, [], "-75 dBm, the threshold for Wi-Fi\n"),
        ("rssi", "remark", -75, [], "-75 dBm, the threshold for Wi-Fi, as the log names no radio"),
        ("rssi", "beacon", -90, [], "-90 dBm, the threshold for Bluetooth"),
        ("rsrp", "remark", -105, [], "-105 dBm, the threshold for a cellular network"),
        ("rssi", "sf", -123, ["--set=coverage_threshold=-123"], "-123 dBm\n"),
    ],
)
def test_the_threshold_suits_the_radio(said, command, name, other, level, option, words):
    write_slope(name, level + 1, other)
    assert f"of the mapped area is below {words}" in said(*command, "a.csv", *option)
    assert 0.35 < summary_of(Path("out"))["dead_share"] <= 0.5


@pytest.mark.parametrize(
    ("name", "other", "level", "source"),
    [("rssi", "remark", -110, "none"), ("temp", "remark", -70, None), ("snr", "mcc", 5, None)],
)
def test_levels_that_no_threshold_suits_have_no_dead_zones(name, other, level, source):
    write_slope(name, level, other)
    summary = map_log("a.csv", value_column=name, grid_cells=10).summary
    assert (summary["dead_share"], summary["threshold_source"]) == (None, source)


def test_one_map_of_a_day_names_its_span_and_the_option_that_follows_it():
    note = map_log(**DAY, grid_cells=10).summary["notes"][-1]
    assert "the mean over 23 hours" in note
    time_scale = note.split("time_scale=")[1].split()[0]
    old, new = strongest(map_log(**DAY, time_scale=time_scale), (20, 25), (80, 75))
    assert new > old + 40


@pytest.mark.slow
def test_a_changing_day_is_drawn_as_its_swarm_would(said):
    result = map_log(**DAY, out="day", time_scale=7200, grid_cells=20)
    old, new = strongest(result, (20, 25), (80, 75))
    assert new > old + 40
    with Image.open("day/map.gif") as animation:
        assert animation.n_frames == 24
    periods = "--set=time_scale=7200", "--set=step_period=3600"
    said("simulate", "--survey", "day/measurements.csv", *periods)
    assert np.load("out/map.npz")["means"] == pytest.approx(result.maps.means, abs=1e-6)


def test_a_fields_changes_are_not_taken_for_noise():
    result = map_log(**DAY, time_scale=7200, grid_cells=10)
    last = changing.latest(result.survey, result.estimate.model)
    assert len(last.levels) == 16
    # With a model fitted to the whole day at once, the peak of 85 is missed by about 20.
    assert strongest(result, *last.positions) == pytest.approx(last.levels[:, 0], abs=8)


def test_a_rare_leak_has_a_part_in_the_model():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 100, (16, 2)).round()
    leak = 80 * np.exp(-np.square(places - places[0]).sum(axis=1) / 1200)
    hours = np.arange(200).repeat(16)
    levels = 2 + rng.normal(0, 0.2, len(hours)) + (hours >= 196) * np.tile(leak, 200)
    rows = np.c_[3600 * hours, np.tile(places, (200, 1)), levels]
    np.savetxt("a.csv", rows, "%.9g", ",", header="time,x,y,ppm", comments="")
    result = map_log("a.csv", time_scale=20_000, outlier_gate=0, grid_cells=10)
    assert strongest(result, *places) == pytest.approx(2 + leak, abs=2)


def test_each_frame_is_the_map_of_the_log_so_far():
    result = map_log(**DAY, time_scale=7200, grid_cells=10)
    model, display = result.estimate.model, Display(grid_cells=10)
    first, *_, last = changing.frames(result.survey, model, Protocol(), display)
    assert last.estimate.mean == pytest.approx(result.maps.means[0], abs=1e-9)
    row, column = np.unravel_index(first.estimate.mean.argmax(), first.estimate.mean.shape)
    assert (first.estimate.x[column], first.estimate.y[row]) == pytest.approx((20, 25), abs=20)


def test_a_time_scale_that_the_log_cannot_follow_gets_a_note():
    write_slope("rssi", -60)
    assert "needs a column of times" in " ".join(map_log("a.csv", time_scale=9).summary["notes"])
    day = {"survey": str(DAY["path"]), "positions_file": str(DAY["positions_file"])}
    assert "step_period=3600" in load_scenario("", day | {"time_scale": 7200}).notes[-1]


def test_several_files_are_one_log(said):
    files = sorted((FIELD / "one_file_per_sensor").iterdir())
    assert "read 30 rows" in said("map", *files[:5])
    assert map_log(files[0], more_files=files[1:4]).summary["readings"] == 24


def test_a_scenario_finds_its_further_files_from_its_own_folder():
    Path("site").mkdir()
    for name in "ab":
        Path(f"site/{name}.csv").write_text(f"x,y,rssi\n{ord(name)},0,-50\n{ord(name)},1,-60")
    Path("site/run.yaml").write_text(json.dumps({"survey": "a.csv", "more_files": ["b.csv"]}))
    assert len(load_scenario("site/run.yaml", {}).survey.levels) == 4
