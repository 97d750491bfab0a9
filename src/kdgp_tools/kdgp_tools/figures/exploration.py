"""The picture of a comparison: each strategy's paths, and its error step by step."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from kdgp_core.arrays import Floats
from kdgp_core.exploration import Walls
from kdgp_core.exploration.ignorance import ignorance
from kdgp_tools.experiments.exploration_trial import ExplorationTrial
from kdgp_tools.figures.style import INK, STD_COLOURS, caption, count, house_style

_PATH_COLOUR = "#ffb238"
_PLAN_CELLS = 400
_LINE_STYLES = (":", "--", "-")


def draw_comparison(
    path: Path, trials: Mapping[str, Sequence[ExplorationTrial]], walls: Walls, unit: str
) -> None:
    """Write a PNG. Paths are those of the first seed, over its final standard deviation."""
    top = max(_doubt(runs[0]).max() for runs in trials.values())
    with house_style():
        figure = Figure(figsize=(10, 6.6), layout="constrained")
        *sites, chart = figure.subplots(2, 2).ravel()
        for site, style, (strategy, runs) in zip(sites, _LINE_STYLES, trials.items(), strict=True):
            image = _draw_site(site, runs[0], walls, top)
            site.set_title(f"{strategy}: RMSE {runs[0].errors[-1]:.3g} {unit}", loc="left")
            errors = np.array([run.errors for run in runs])
            steps = np.arange(1, errors.shape[1] + 1)
            chart.plot(steps, errors.mean(axis=0), style, label=strategy)
            chart.fill_between(steps, errors.min(axis=0), errors.max(axis=0), alpha=0.15)
        figure.colorbar(image, ax=sites[1], label=caption("standard deviation", unit))
        chart.set_title(f"mean and range of {count(len(errors), 'seed')}", loc="left")
        chart.set(xlabel="step", ylabel=caption("RMSE", unit), ylim=(0, None))
        chart.locator_params(axis="x", integer=True)
        chart.legend(frameon=False, loc="lower left", ncols=3)
        figure.savefig(path, dpi=90)


def _doubt(trial: ExplorationTrial) -> Floats:
    """Return the standard deviation of what could be heard, averaged over the transmitters."""
    return np.sqrt(np.maximum(ignorance(trial.estimate), 0) / len(trial.estimate.models))


def _draw_site(site: Axes, trial: ExplorationTrial, walls: Walls, top: float) -> AxesImage:
    x, y = trial.estimate[:2]
    extent = x[0], x[-1], y[0], y[-1]
    image = site.imshow(_doubt(trial), STD_COLOURS, origin="lower", extent=extent, vmin=0, vmax=top)
    if walls.plan:
        ink = walls.plan.picture((x[0], y[0], x[-1], y[-1]), _PLAN_CELLS)
        white = np.dstack([np.ones((*ink.shape, 3)), ink])
        site.imshow(white, origin="lower", extent=extent, interpolation="antialiased")
    segments = list(walls.segments)
    for colour, width in (("white", 4.8), (INK, 1.6)):  # visible on any background
        site.add_collection(
            LineCollection(segments, colors=colour, linewidths=width), autolim=False
        )
    site.plot(*trial.paths.T, color=_PATH_COLOUR, linewidth=1.2)
    site.plot(*trial.paths[:, 0].T, "o", color=_PATH_COLOUR, markeredgecolor="black")
    site.set(xlabel="x (m)", ylabel="y (m)")
    return image
