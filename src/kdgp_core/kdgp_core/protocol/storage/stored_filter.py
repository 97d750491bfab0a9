"""The paper's filter as numbers, for a snapshot."""

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.kalman.anchors import Anchors, modes_of
from kdgp_core.kalman.fixed import FilterState, FixedState
from kdgp_core.kalman.moving import MovingState
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.model import Model


def export_filter(belief: FilterState) -> tuple[str, list[Floats]]:
    """Return the form, and the sites' positions, the mean and the covariance's upper triangle."""
    if isinstance(belief, MovingState):
        form, (mean, matrix) = "moving", belief.moments(np.sort(belief.owners))
    else:
        # Modes are unique only up to signs and ties, so store the belief per site instead.
        mixing = belief.modes.mixing
        form = "diagonal" if belief.covariance.ndim == 1 else "fixed"
        mean, matrix = mixing @ belief.mean, belief.times_learnt(mixing) @ mixing.T
    return form, [belief.sites.positions, mean, matrix[np.triu_indices(len(matrix))]]


def import_filter(
    model: Model, form: str, ids: Ints, numbers: Floats
) -> tuple[FilterState, Floats]:
    """Read a belief for the sites `ids` off the front of `numbers`, and return the rest too."""
    require(model.is_papers)
    require(ids[0] >= 0 and ids[-1] < MAX_SENSORS and bool((np.diff(ids) > 0).all()))
    size = model.basis.size + model.offsets * len(ids) if form == "moving" else len(ids)
    ends = np.cumsum([2 * len(ids), size, size * (size + 1) // 2])
    require(len(numbers) >= ends[-1] and bool((np.abs(numbers[: ends[-1]]) < 1e100).all()))
    positions, mean, triangle, rest = np.split(numbers, ends)
    sites = Anchors(ids, positions.reshape(-1, 2).copy())
    require(bool(model.basis.contains(sites.positions).all()))
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size)] = triangle
    matrix += np.triu(matrix, 1).T
    if form == "moving":
        _require_covariance(matrix)
        return MovingState.whole(model, sites, mean.copy(), matrix), rest
    modes = modes_of(model, sites)
    learnt = modes.mixing.T @ matrix @ modes.mixing
    covariance = np.eye(len(learnt)) - (learnt + learnt.T) / 2
    _require_covariance(covariance)
    if form == "diagonal":
        covariance = np.maximum(covariance.diagonal(), 0.0)
    return FixedState(model, sites, mean @ modes.mixing, covariance, modes), rest


def _require_covariance(matrix: Floats) -> None:
    require(matrix.diagonal().max() < 1 + 1e-6)
    np.linalg.cholesky(matrix + 1e-12 * np.eye(len(matrix)))


def require(condition: bool) -> None:
    """Raise ValueError unless a stored part is as it must be."""
    if not condition:
        raise ValueError
