"""`kdgp map` on a walk, against scikit-learn's exact GP, and on a year of a fixed network."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from threadpoolctl import threadpool_limits

from benchmarks.scale import run_kdgp
from kdgp_core.kalman.grid import grid_points
from kdgp_tools.mapping import map_log

ROWS, SIDE, STRIDE = 2000, 1000.0, 5.0
STRETCH, EVERY = 25, 5  # rows in a stretch, and which of them are left out
STATIONS, HOURS = 36, 8760


def walk(rows: int, seed: int = 0) -> np.ndarray:
    """Return x, y and whole dBm: path loss, shadowing of 6 dB over 60 m, and 3 dB of noise."""
    rng = np.random.default_rng(seed)
    waves, phases = rng.standard_t(3, (2, 300)) / 60, rng.uniform(0, 2 * np.pi, 300)
    heading = np.cumsum(rng.normal(0, 0.15, rows))
    free = SIDE / 2 + STRIDE * np.cumsum(np.c_[np.cos(heading), np.sin(heading)], axis=0)
    points = SIDE - np.abs(free % (2 * SIDE) - SIDE)  # it turns back at the edges
    parts = np.array_split(points, rows // 5000 + 1)
    shadowing = np.concatenate([np.cos(part @ waves + phases).sum(axis=1) for part in parts])
    loss = 25 * np.log10(np.hypot(np.hypot(*(points - (400, 550)).T), 30))
    levels = -15 - loss + 6 * np.sqrt(2 / 300) * shadowing + rng.normal(0, 3, rows)
    return np.c_[points.round(2), levels.round()]


def write(path: Path, rows: np.ndarray) -> Path:
    np.savetxt(path, rows, fmt="%.8g", delimiter=",", header="x,y,rssi", comments="")
    return path


def write_year(folder: Path) -> dict[str, list[object]]:
    """Write hourly readings of a drifting field in two forms, and return the arguments for each."""
    rng = np.random.default_rng(0)
    places = rng.uniform(0, SIDE, (STATIONS, 2)).round()
    waves, phases = rng.normal(0, 3 / SIDE, (2, 30)), rng.uniform(0, 2 * np.pi, 30)
    weights = 1 + lfilter([0.3], [1, -0.95], rng.normal(size=(HOURS, 30)), axis=0)
    field = weights @ np.cos(places @ waves + phases).T
    levels = (80 + 4 * field + rng.normal(0, 3, field.shape)).round(1).astype(str)
    levels[rng.random(levels.shape) < 0.1] = ""
    times = np.datetime_as_string(np.datetime64("2031-01-01T00") + np.arange(HOURS), "s")
    names = [f"S{number}" for number in range(STATIONS)]

    def table(name: str, header: str, *columns: np.ndarray) -> Path:
        np.savetxt(folder / name, np.column_stack(columns), "%s", ",", header=header, comments="")
        return folder / name

    (folder / "year").mkdir()
    for name, own in zip(names, levels.T, strict=True):
        table(f"year/{name}.csv", "time,pm25", times, own)
    placed = "--positions", table("stations.csv", "id,x,y", np.array(names), places)
    wide = table("year.csv", ",".join(["time", *names]), times, levels)
    return {
        "a column each": [wide, *placed],
        "a file each": [folder / "year", *placed],
        "with a time scale": [wide, *placed, "--set=time_scale=70000"],
    }


def exact_gp(rows: np.ndarray) -> tuple[GaussianProcessRegressor, float]:
    """Return the fitted GP, and the seconds of CPU to fit it and to predict a 100 × 100 grid."""
    start = time.process_time()
    kernel = kernels.ConstantKernel() * kernels.Matern(100.0) + kernels.WhiteKernel(0.1)
    gp = GaussianProcessRegressor(kernel, normalize_y=True).fit(rows[:, :2], rows[:, 2])
    axis = np.linspace(0, SIDE, 100)
    gp.predict(grid_points(axis, axis), return_std=True)
    return gp, time.process_time() - start


def measure() -> Iterator[tuple[str, str]]:
    whole = walk(ROWS * EVERY // (EVERY - 1))
    left_out = np.arange(len(whole)) // STRETCH % EVERY == EVERY // 2
    kept, test = whole[~left_out], whole[left_out]
    with tempfile.TemporaryDirectory() as name:
        log = write(Path(name, "walk.csv"), kept)
        seconds, megabytes = run_kdgp("map", log)
        gp, theirs = exact_gp(kept)
        share = f"{seconds / theirs:.2f} of scikit-learn's {theirs:.0f} s"
        yield f"`kdgp map`, {ROWS:,} rows", f"{seconds:.1f} s and {megabytes:.0f} MB: {share}"
        began = time.monotonic()
        run_kdgp("map", log)
        between = time.monotonic()
        with threadpool_limits(os.cpu_count()):
            exact_gp(kept)
        ours, theirs = between - began, time.monotonic() - between
        yield "the same by the clock, on all cores", f"{ours:.1f} s: {ours / theirs:.2f} of its"
        means = map_log(log).estimate.predict(test[:, :2])[0], gp.predict(test[:, :2])
        ours, exact = (np.sqrt(np.mean((mean - test[:, 2]) ** 2)) for mean in means)
        yield (
            "its RMSE on left-out stretches",
            f"{ours:.2f} dB, {ours / exact:.3f} of scikit-learn's {exact:.2f} dB",
        )
        planning = run_kdgp("plan", log, "--suggest=3")[0] / seconds
        yield "`kdgp plan --suggest 3` on that walk", f"{planning:.2f} times `kdgp map`"
        replay = run_kdgp("simulate", "--survey", log)
        yield "`kdgp simulate --survey` on that walk", "{:.1f} s and {:.0f} MB".format(*replay)
        for rows in 10 * ROWS, 100 * ROWS:
            longer, larger = run_kdgp("map", write(log, walk(rows)))
            memory = f"{larger:.0f} MB ({larger / megabytes:.1f}×)"
            yield (
                f"`kdgp map`, {rows:,} rows",
                f"{longer:.1f} s ({longer / seconds:.1f}×), {memory}",
            )
        for form, arguments in write_year(Path(name)).items():
            seconds, megabytes = run_kdgp("map", *arguments)
            yield (
                f"`kdgp map`, a year of {STATIONS} stations, {form}",
                f"{seconds:.1f} s and {megabytes:.0f} MB: {seconds / longer:.2f} of that walk",
            )
