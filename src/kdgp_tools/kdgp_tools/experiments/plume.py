"""The changing field: K-DGP with and without prediction, against the exact space-time GP."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.csgraph import shortest_path

from kdgp_core import KalmanGP
from kdgp_core.arrays import Floats
from kdgp_core.baselines import ExactGP
from kdgp_tools.experiments.shared import CELLS, Trial, adjacency, rmse, table

EXACT, OURS, PAPERS = "exact space-time GP", "K-DGP", "K-DGP, paper's filter"
UNPREDICTED, FORGETFUL = "K-DGP, no prediction", "K-DGP, latest step only"
PRIOR = "prior mean"
_SCORE_EVERY = 2  # steps


class PlumeResult(NamedTuple):
    """One placement and one draw of the noise."""

    errors: dict[str, list[float]]  # by method and scored step
    diameter: int  # the rounds that a column needs to cross the network
    data: Trial
    estimate: Floats  # K-DGP's, at the last step


def trial(seed: int) -> PlumeResult:
    """Follow the shipped plume scenario with every method."""
    data = Trial("plume", seed=seed, basis_size=300)  # the paper's E
    model = data.model
    filters = {
        OURS: KalmanGP(model),
        PAPERS: KalmanGP(dataclasses.replace(model, offsets=False)),
        UNPREDICTED: KalmanGP(model),
        FORGETFUL: KalmanGP(model),
    }
    errors: dict[str, list[float]] = {method: [] for method in (EXACT, *filters, PRIOR)}
    for step, values in enumerate(data.values, start=1):
        filters[OURS].advance()
        filters[PAPERS].advance()
        filters[FORGETFUL] = KalmanGP(model)
        for gp in filters.values():
            gp.update(data.positions, values)
        if step % _SCORE_EVERY == 0:
            means = {method: gp.map(CELLS).mean.ravel() for method, gp in filters.items()}
            means[EXACT], _ = ExactGP(model, data.positions, data.values[:step]).predict(data.grid)
            means[PRIOR] = np.array(model.mean)
            truth = data.truth(step)
            for method, mean in means.items():
                errors[method].append(rmse(mean, truth))
    diameter = int(shortest_path(adjacency(data.positions)).max())
    return PlumeResult(errors, diameter, data, filters[OURS].map(CELLS).mean)


def tables(results: Sequence[PlumeResult]) -> list[str]:
    """Summarise the trials."""
    errors = {m: np.array([np.mean(r.errors[m]) for r in results]) for m in results[0].errors}
    rows = []
    for method, by_trial in errors.items():
        ratios = by_trial / errors[EXACT]
        spread = f"{ratios.mean():.3f} ({ratios.min():.3f} to {ratios.max():.3f})"
        rows.append([method, by_trial.mean(), spread])
    diameters = [result.diameter for result in results]
    return [
        table(
            "RMSE from the true field, as a mean over the run:",
            ["method", "RMSE", "over the exact GP's (range of trials)"],
            rows,
        ),
        (
            f"A column crosses the network in {min(diameters)} to {max(diameters)} rounds, "
            f"with a median of {np.median(diameters):g}."
        ),
    ]


def draw(figure: Figure, results: Sequence[PlumeResult]) -> None:
    """Plot the first trial's last step, and the mean error by step."""
    *panels, curves = figure.subplots(1, 3, width_ratios=(1, 1, 1.5))
    data, estimate = results[0].data, results[0].estimate
    last = len(data.values)
    truth = data.truth(last).reshape(estimate.shape)
    x, y = data.grid.T.reshape(2, *estimate.shape)
    for axes, name, field in zip(panels, ("truth", OURS), (truth, estimate), strict=True):
        image = axes.pcolormesh(x, y, field, vmin=0, vmax=truth.max(), shading="gouraud")
        axes.plot(*data.positions.T, "w.", ms=2)
        axes.set(title=f"{name}, step {last}", aspect="equal")
    figure.colorbar(image, ax=panels, shrink=0.8)
    steps = np.arange(_SCORE_EVERY, last + 1, _SCORE_EVERY)
    for method, style in ((OURS, "-"), (UNPREDICTED, "-"), (FORGETFUL, "-"), (EXACT, "k:")):
        errors = np.mean([result.errors[method] for result in results], axis=0)
        curves.plot(steps, errors, style, label=method)
    curves.set(xlabel="step", ylabel="RMSE from the true field", ylim=(0, None))
    curves.legend(frameon=False, fontsize="small", loc="lower right")
