"""Fields drawn from the kernel: K-DGP against MADGP and the exact GP, by R and E."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import csr_array

from kdgp_core import KalmanGP, Model
from kdgp_core.arrays import Floats
from kdgp_core.baselines import MADGP, ExactGP, HermiteBasis, mixing_matrix, step_size
from kdgp_tools.experiments.consensus import extrema_round
from kdgp_tools.experiments.shared import CELLS, Trial, adjacency, has_converged, rmse, table

SENSORS = (25, 100, 150, 250, 500)
SIZES = (50, 250, 400, 500)
AUTOMATIC = 0
_NETWORK_SIZE = 400  # the E at which the paper counts rounds

EXACT, OURS, PAPERS = "exact GP", "K-DGP", "K-DGP, paper's filter"
HILBERT, HERMITE = "MADGP, Hilbert", "MADGP, Hermite"


class FieldResult(NamedTuple):
    """One field. `errors` is keyed by (method, E, R), and the others by (method, R)."""

    errors: dict[tuple[str, int, int], float]
    rounds: dict[tuple[str, int], int]
    errors_at_stop: dict[tuple[str, int], float]


def trial(seed: int) -> FieldResult:
    """Estimate one field with every method, R and E."""
    result = FieldResult({}, {}, {})
    truth = None
    for count in SENSORS:
        data = Trial("stationary", sensors=count, seed=seed, placement="uniform")
        truth = data.truth(1) if truth is None else truth  # the seed alone decides the field
        exact, _ = ExactGP(data.model, data.positions, data.values).predict(data.grid)
        result.errors[EXACT, AUTOMATIC, count] = rmse(exact, truth)
        result.errors[OURS, AUTOMATIC, count] = rmse(filtered(data, AUTOMATIC), truth)
        for size in SIZES:
            result.errors[OURS, size, count] = rmse(filtered(data, size), truth)
            result.errors[PAPERS, size, count] = rmse(filtered(data, size, offsets=False), truth)
            for method in (HILBERT, HERMITE):
                result.errors[method, size, count] = rmse(_madgp(data, method, size), truth)

        links = adjacency(data.positions)
        hilbert = _variant(data.model, _NETWORK_SIZE).basis(data.positions)
        hermite = _hermite(data.model, _NETWORK_SIZE)(data.positions)
        result.rounds[OURS, count] = extrema_rounds(links, hilbert, data.values[-1])
        for method, rows in ((HILBERT, hilbert), (HERMITE, hermite)):
            rounds, shares = average_rounds(links, rows, data.values.mean(axis=0))
            estimate = _madgp(data, method, _NETWORK_SIZE, shares[0])
            result.rounds[method, count] = rounds
            result.errors_at_stop[method, count] = rmse(estimate, truth)
    return result


def filtered(data: Trial, size: int, offsets: bool = True) -> Floats:
    """Return K-DGP's mean on the grid, once consensus has given a sensor all columns."""
    gp = KalmanGP(_variant(data.model, size, offsets))
    for values in data.values:
        gp.update(data.positions, values)
    return gp.map(CELLS).mean.ravel()


def extrema_rounds(links: Floats, rows: Floats, values: Floats) -> int:
    """Count rounds of dual-extrema consensus on the columns (Φ_r, y_r); `rows` is Φ (R, E)."""
    # A column arrives whole, so its root mean square can stand for it.
    state = np.diag(np.sqrt(np.mean(np.column_stack([rows, values]) ** 2, axis=1)))[None]
    changes: list[float] = []
    while not has_converged(changes):
        before, state = state, extrema_round(state, links[None])
        changes.append(np.sqrt(np.mean((state - before) ** 2, axis=2)).max())
    return len(changes)


def average_rounds(links: Floats, rows: Floats, values: Floats) -> tuple[int, Floats]:
    """Count rounds of average consensus on (Φ_rΦ_rᵀ, Φ_r y_r). Return them, and Wᵗ."""
    mixing = csr_array(mixing_matrix(links, step_size(links)))
    gram, size = rows @ rows.T, rows.shape[1]
    # Mean products of two sensors' starting entries give the RMSE of any mixture of them.
    products = gram * (gram + np.outer(values, values)) / (size * (size + 1))
    state = np.hstack([np.eye(len(links)), products])
    changes: list[float] = []
    while not has_converged(changes):
        before, state = state, mixing @ state
        squares = np.einsum("rj,rj->r", *np.hsplit(state - before, 2))
        changes.append(np.sqrt(abs(squares.max())))
    return len(changes), state[:, : len(links)]


def _madgp(data: Trial, method: str, size: int, shares: Floats | None = None) -> Floats:
    basis = _hermite(data.model, size) if method == HERMITE else _variant(data.model, size)
    return MADGP(data.model, basis.features, data.positions, data.values, shares).mean(data.grid)


@functools.cache
def _variant(model: Model, size: int, offsets: bool = True) -> Model:
    return dataclasses.replace(model, basis_size=size, offsets=offsets)


_hermite = functools.cache(HermiteBasis)


def _errors(results: Sequence[FieldResult], method: str, size: int) -> Floats:
    return np.asarray(
        np.mean([[r.errors[method, size, n] for n in SENSORS] for r in results], axis=0)
    )


def _rounds(results: Sequence[FieldResult], method: str) -> Floats:
    return np.asarray(np.mean([[r.rounds[method, n] for n in SENSORS] for r in results], axis=0))


def tables(results: Sequence[FieldResult]) -> list[str]:
    """Summarise the trials."""
    columns = [f"R = {count}" for count in SENSORS]
    exact = _errors(results, EXACT, AUTOMATIC)
    errors = [[EXACT, "", *exact], [OURS, "automatic", *_errors(results, OURS, AUTOMATIC)]]
    errors += [
        [method, size, *_errors(results, method, size)]
        for size in SIZES
        for method in (OURS, PAPERS, HILBERT, HERMITE)
    ]
    ratios = [
        [size or "automatic", *(f"{ratio:.3f}" for ratio in _errors(results, OURS, size) / exact)]
        for size in (AUTOMATIC, *SIZES)
    ]
    network = [[m, "rounds", *_rounds(results, m)] for m in (OURS, HILBERT, HERMITE)]
    network += [
        [m, "RMSE at stop", *(np.mean([r.errors_at_stop[m, n] for r in results]) for n in SENSORS)]
        for m in (HILBERT, HERMITE)
    ]
    return [
        table("RMSE from the true field, at full consensus:", ["method", "E", *columns], errors),
        table("K-DGP's RMSE over the exact GP's:", ["E", *columns], ratios),
        table(f"Under the stop rule, at E = {_NETWORK_SIZE}:", ["method", "", *columns], network),
    ]


def draw(figure: Figure, results: Sequence[FieldResult]) -> None:
    """Plot the error by R for each method and E, and the rounds."""
    *panels, network = figure.subplots(1, 4)
    titles = {OURS: OURS, PAPERS: "paper's filter", HERMITE: HERMITE}
    for axes, (method, title) in zip(panels, titles.items(), strict=True):
        for size in SIZES:
            axes.plot(SENSORS, _errors(results, method, size), ".-", label=f"E = {size}")
        if method == OURS:
            axes.plot(SENSORS, _errors(results, OURS, AUTOMATIC), ".-", label="automatic")
        axes.plot(SENSORS, _errors(results, EXACT, AUTOMATIC), "k:", label=EXACT)
        axes.set(title=title, xlabel="sensors R", yscale="log", ylim=(0.5, 20))
        axes.set_yticks([0.5, 1, 2, 4, 8, 16], ["0.5", "1", "2", "4", "8", "16"])
        axes.minorticks_off()
    panels[0].set_ylabel("RMSE from the true field")
    panels[0].legend(frameon=False, fontsize="small", ncols=2, columnspacing=0.8)
    for method, style in ((OURS, "o-"), (HILBERT, "s--"), (HERMITE, "^:")):
        network.plot(SENSORS, _rounds(results, method), style, color="0.3", ms=4, label=method)
    network.set(title=f"rounds to stop, E = {_NETWORK_SIZE}", xlabel="sensors R")
    network.margins(y=0.4)
    network.set_ylim(bottom=0)
    network.legend(frameon=False, fontsize="small", loc="upper left")
