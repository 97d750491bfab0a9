"""Dual-extrema against average consensus, on three kinds of network.

States are shaped (row, sensor, column). `heard[row, r, j]` is 1 if that row of sensor j's
message reaches sensor r in a round. Both protocols meet the same losses.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from kdgp_core.arrays import Floats
from kdgp_core.baselines import mixing_matrix, step_size
from kdgp_core.protocol.consensus.merge import dual_extrema
from kdgp_tools.experiments.shared import adjacency, has_converged, rmse, table

NETWORKS = ("synchronous", "lossy links", "lossy links, cut messages")
PROTOCOLS = ("dual-extrema", "average")
_SENSORS = 30
_ROWS = 10
_DELIVERY = 0.3
_ROUNDS = 600


class Run(NamedTuple):
    """One protocol on one network."""

    stop: int  # the round in which the paper's rule is first met, or the last round
    errors: Floats  # RMSE from the central matrix, before the first round and after each


Result = dict[tuple[str, str], Run]


def trial(seed: int) -> Result:
    """Run both protocols on each network, with one random graph and matrix."""
    rng = np.random.default_rng(seed)
    links = adjacency(rng.uniform(size=(_SENSORS, 2)))
    central = rng.standard_normal((_ROWS, 1, _SENSORS))
    own = central * np.eye(_SENSORS)
    gamma = step_size(links)

    def average_round(state: Floats, heard: Floats) -> Floats:
        return mixing_matrix(heard, gamma) @ state

    runs = {}
    for network in NETWORKS:
        heard = _deliveries(network, links, rng)
        runs[network, "dual-extrema"] = _run(extrema_round, own, heard, central)
        runs[network, "average"] = _run(average_round, _SENSORS * own, heard, central)
    return runs


def extrema_round(state: Floats, heard: Floats) -> Floats:
    """Merge at each sensor its own matrix with the rows that reached it."""
    merged = np.empty_like(state)
    heard = heard + np.eye(heard.shape[-1])
    for sensor, row in enumerate(heard.max(axis=0)):
        (senders,) = row.nonzero()
        stack = state.take(senders, axis=1) * heard[:, sensor, senders, None]
        merged[:, sensor] = dual_extrema(stack.swapaxes(0, 1))
    return merged


def _deliveries(network: str, links: Floats, rng: np.random.Generator) -> Floats:
    """Return `heard` for each round. Its row axis has length 1 where messages arrive whole."""
    shape = (_ROUNDS, 1, *links.shape)
    heard = np.broadcast_to(links, shape)
    if "lossy" in network:
        heard = heard * (rng.random(shape) < _DELIVERY)
    if "cut" in network:
        heard = heard * (np.arange(_ROWS)[:, None, None] < rng.integers(1, _ROWS + 1, shape))
    return heard


def _run(
    one_round: Callable[[Floats, Floats], Floats], state: Floats, heard: Floats, central: Floats
) -> Run:
    errors = np.zeros(_ROUNDS + 1)
    errors[0] = rmse(state, central)
    changes: list[float] = []
    stop = 0
    for number, arrivals in enumerate(heard, start=1):
        before, state = state, one_round(state, arrivals)
        errors[number] = rmse(state, central)
        if not stop:
            changes.append(np.sqrt(np.mean((state - before) ** 2, axis=(0, 2))).max())
            stop = number if has_converged(changes) else 0
        if stop and not errors[number]:  # equal matrices stay equal under both protocols
            break
    return Run(stop or _ROUNDS, errors)


def tables(results: Sequence[Result]) -> list[str]:
    """Summarise the trials."""
    rows = []
    for key in results[0]:
        runs = [result[key] for result in results]
        stops = [run.stop for run in runs]
        at_stop = np.array([run.errors[run.stop] for run in runs])
        at_end = np.mean([run.errors[-1] for run in runs])
        spread = f"{np.mean(stops):.1f} ± {np.std(stops):.1f}"
        rows.append([*key, spread, at_stop.mean(), f"{np.mean(at_stop == 0):.0%}", at_end])
    header = ["network", "protocol", "rounds to stop", "RMSE at stop", "exact at stop"]
    title = "Error from the central matrix, whose entries have an RMS of 1:"
    return [table(title, [*header, f"RMSE after {_ROUNDS} rounds"], rows)]


def draw(figure: Figure, results: Sequence[Result]) -> None:
    """Plot the mean error by round."""
    panels = figure.subplots(1, len(NETWORKS), sharey=True)
    for axes, network in zip(panels, NETWORKS, strict=True):
        for protocol in PROTOCOLS:
            runs = [result[network, protocol] for result in results]
            errors = np.mean([run.errors for run in runs], axis=0)
            (line,) = axes.semilogx(np.arange(1, _ROUNDS + 1), errors[1:], label=protocol)
            axes.axvline(np.mean([run.stop for run in runs]), color=line.get_color(), ls=":")
        axes.set(title=network, xlabel="round (dotted: mean stop)")
        axes.xaxis.set_major_formatter("{x:g}")
    panels[0].set_ylabel("RMSE from the central matrix")
    panels[0].legend(loc="upper left", frameon=False, fontsize="small")
