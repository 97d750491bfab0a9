"""One node's step at R = 100, E = 400 on a 100 x 100 grid."""

import dataclasses
import time
from collections.abc import Callable, Iterator
from statistics import median

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

from benchmarks.paper import PaperFilter
from kdgp_core import GridMap, KalmanGP, Model
from kdgp_core.arrays import Floats
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.wire.column import COLUMN
from kdgp_core.settings import Protocol

SENSORS, CELLS = 100, 100
MODEL = Model(length_scale=0.5, noise_std=0.5, basis_size=400, step_period=25, time_scale=3600)


class Node:
    """All that a node does with a step's columns: store, screen, predict, update and map."""

    def __init__(self, model: Model) -> None:
        self.history = History(model, Protocol())

    def step(self, columns: list[tuple[int, bytes]]) -> GridMap:
        step = self.history.step + 1
        self.history.advance(step)
        self.history.merge(step, columns)
        return self.history.estimate(step).map(CELLS)


def readings(moving: bool) -> Iterator[tuple[Floats, Floats, list[tuple[int, bytes]]]]:
    rng = np.random.default_rng(0)
    positions = rng.uniform(0, 10, (SENSORS, 2))
    while True:
        positions = np.clip(positions + moving * rng.normal(0, 0.2, positions.shape), 0, 10)
        values = 4 * np.sin(positions[:, 0]) + rng.normal(0, 0.5, SENSORS)
        rows = np.column_stack([positions, values]).tolist()
        yield positions, values, [(sensor, COLUMN.pack(*row)) for sensor, row in enumerate(rows)]


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def against_paper(moving: bool) -> str:
    paper, gp, node = PaperFilter(MODEL, CELLS), KalmanGP(MODEL), Node(MODEL)
    stream = readings(moving)

    def filter_step(positions: Floats, values: Floats) -> None:
        gp.advance()
        gp.update(positions, values)
        gp.map(CELLS)

    for _ in range(Protocol.history):  # so that the node's time includes compacting old steps
        node.step(next(stream)[2])
    theirs, ours, whole = [], [], []
    for _ in range(20):
        block = [next(stream) for _ in range(8)]
        theirs += [seconds(paper.step, MODEL.basis(at).T, values) for at, values, _ in block[:3]]
        ours += [seconds(filter_step, at, values) for at, values, _ in block]
        whole += [seconds(node.step, columns) for _, _, columns in block]
    base = median(theirs)
    return (
        f"{base / median(ours):.0f} times as fast: {1e3 * median(ours):.2f} ms against "
        f"{1e3 * base:.0f} ms; {base / median(whole):.0f} times with storing and screening; "
        f"without offsets the maps differ by {difference(moving):.0e}"
    )


def difference(moving: bool) -> float:
    paper, node = PaperFilter(MODEL, CELLS), Node(dataclasses.replace(MODEL, offsets=False))
    for _, (positions, values, columns) in zip(range(30), readings(moving), strict=False):
        expected, estimate = paper.step(MODEL.basis(positions).T, values), node.step(columns)
    return float(np.abs(np.reshape(estimate[2:], (2, -1)) - expected).max())


def against_scikit_learn() -> str:
    node, stream = Node(MODEL), readings(moving=False)
    steps = [next(stream) for _ in range(3000)]
    ours = [seconds(node.step, columns) for _, _, columns in steps]
    early, late = median(ours[25:35]), median(ours[-10:])
    positions, values = (np.concatenate([step[part] for step in steps[:30]]) for part in (0, 1))
    points = PaperFilter(MODEL, CELLS).points
    exact = GaussianProcessRegressor(16 * RBF(0.5), alpha=0.25, optimizer=None)
    theirs = seconds(lambda: exact.fit(positions, values).predict(points, return_std=True))
    return (
        f"{theirs / early:,.0f} times as fast: {1e3 * early:.2f} ms against {theirs:.1f} s; "
        f"{1e3 * late:.2f} ms at step 3,000"
    )


def measure() -> Iterator[tuple[str, str]]:
    yield "One step, fixed sensors, against the paper's equations", against_paper(moving=False)
    yield "The same, moving sensors", against_paper(moving=True)
    yield "Step 30, against refitting scikit-learn's exact GP", against_scikit_learn()
