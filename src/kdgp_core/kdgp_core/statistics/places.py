"""From cell statistics to the places that a map is made from."""

from collections.abc import Callable

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.kalman.kernels import KERNELS, distances
from kdgp_core.model import Model
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.change_points import outdated
from kdgp_core.statistics.summary import Statistics
from kdgp_core.statistics.tiling import cell_labels, finest_grid, grid_with_side
from kdgp_core.statistics.wandering import wandering

# The map costs the cube of the places. A sensor draws it at every step, and a log just once.
SWARM_PLACES, LOG_PLACES = 256, 1500
# Of the site. Positions this near are one place with one offset, as no map shows the difference.
_SAME_PLACE = 1e-3


def current_cells(model: Model, statistics: Statistics) -> Cells:
    """Return the cells without what is outdated, and with each wandering fix at its mean.

    If there is neither, they are the very `statistics.cells`.
    """
    cells, receivers = statistics.cells, statistics.receivers
    if (stale := outdated(cells, receivers.id, receivers.joined, receivers.change_points)).any():
        cells = cells.without(stale)
    if len(cells.sensor) == len(receivers.id) or not model.offsets:
        return cells
    variogram = _variogram_of_sensors(cells) if model.learn else _variogram_of(model)
    if (stands := wandering(statistics, variogram)).any():
        owner = np.searchsorted(receivers.id, cells.sensor)
        begins = ~stands[owner] | (np.diff(owner, prepend=-1) > 0)
        cells = cells.pooled(np.cumsum(begins) - 1)
    return cells


def places_of(model: Model, cells: Cells, most: int, step: int) -> Cells:
    """Pool all sensors' cells into at most `most` places. At `step` 0, none has an age."""
    cells = cells.rows((cells.count + cells.silences).sum(axis=1) > 0)
    if not len(cells.sensor):
        return cells
    finest = grid_with_side(model.offset_radius or _SAME_PLACE * model.extent)
    labels = cell_labels(cells.position, finest_grid(cells.position, most, finest))
    return cells.pooled(labels, model.memory if step else 1.0)


def has_changed(then: Statistics, now: Statistics) -> bool:
    """Tell whether more than one standing sensor's worth of change points has come in between."""
    before = then.receivers.joined_by(now.receivers)
    new = now.receivers.change_step > before.change_step.max(axis=1, keepdims=True)
    return bool(((new * now.receivers.change_votes).max(axis=1, initial=0).sum(axis=0) > 1).any())


def count_outdated(model: Model, statistics: Statistics, current: Cells) -> int:
    """Return how many heard levels the `current` cells have lost to changes of a steady field."""
    return 0 if model.time_scale else round(statistics.receivers.heard.sum() - current.count.sum())


def drift_of(model: Model, cells: Cells, step: int) -> Floats:
    """Return the variance that age adds to each level of a changing field, as a share of σ_s²."""
    ages = (step - cells.last) * model.step_period / (model.time_scale or np.inf)
    return np.expm1(np.clip(2 * ages, 0.0, 20.0))


def _variogram_of(model: Model) -> Callable[[float], float]:
    def variogram(distance: float) -> float:
        kept = KERNELS[model.kernel].correlation(np.array(distance / model.length_scale))
        return float(model.noise_std**2 + model.signal_std**2 * (1 - kept))

    return variogram


def _variogram_of_sensors(cells: Cells) -> Callable[[float], Floats]:
    """With no model, go by how much each sensor differs from the nearest other."""
    sensors = cells.pooled(np.unique(cells.sensor, return_inverse=True)[1])
    apart = distances(sensors.position, sensors.position)
    np.fill_diagonal(apart, np.inf)
    nearest = sensors.rows(apart.argmin(axis=1))
    both = sensors.heard & nearest.heard
    squares = both * np.square(sensors.mean - nearest.mean)
    semivariance = squares.sum(axis=0) / np.maximum(2 * both.sum(axis=0), 1)
    return lambda _: semivariance
