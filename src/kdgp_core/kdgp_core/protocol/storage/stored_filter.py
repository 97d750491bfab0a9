"""The paper's filter as numbers, for a snapshot."""

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.kalman.anchors import Anchors, modes_of
from kdgp_core.kalman.fixed import FilterState, FixedState
from kdgp_core.kalman.moving import MovingState
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.model import Model
from kdgp_core.protocol.storage.schema import require


def export_filter(state: FilterState | None) -> tuple[str, list[int], list[Floats]]:
    """Return the form, the anchors' ids, and their positions, the mean and half the covariance."""
    if state is None:
        return "prior", [], []
    if isinstance(state, MovingState):
        form, (mean, matrix) = "moving", state.moments(np.sort(state.owners))
    else:
        # Modes are unique only up to signs and ties, so store the state per anchor instead.
        mixing = state.modes.mixing
        form = "diagonal" if state.covariance.ndim == 1 else "fixed"
        mean, matrix = mixing @ state.mean, state.times_learnt(mixing) @ mixing.T
    anchors, triangle = state.anchors, matrix[np.triu_indices(len(matrix))]
    return form, anchors.ids.tolist(), [anchors.positions, mean, triangle]


def import_filter(
    model: Model, form: str, sensors: list[int], numbers: Floats
) -> tuple[FilterState | None, Floats]:
    """Read a state for these `sensors` off the front of `numbers`, and return the rest too."""
    if form == "prior":
        return None, numbers
    ids = np.array(sensors, dtype=int).ravel()
    require((np.diff([-1, *ids, MAX_SENSORS]) > 0).all() and (len(ids) or form == "moving"))
    size = model.basis.size + model.offsets * len(ids) if form == "moving" else len(ids)
    ends = np.cumsum([2 * len(ids), size, size * (size + 1) // 2])
    require(len(numbers) >= ends[-1] and bool((np.abs(numbers[: ends[-1]]) < 1e100).all()))
    positions, mean, triangle, rest = np.split(numbers, ends)
    anchors = Anchors(ids, positions.reshape(-1, 2).copy())
    require(bool(model.basis.contains(anchors.positions).all()))
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size)] = triangle
    matrix += np.triu(matrix, 1).T
    if form == "moving":
        _require_covariance(matrix)
        return MovingState.whole(model, anchors, mean.copy(), matrix), rest
    modes = modes_of(model, anchors)
    learnt = modes.mixing.T @ matrix @ modes.mixing
    covariance = np.eye(len(learnt)) - (learnt + learnt.T) / 2
    _require_covariance(covariance)
    if form == "diagonal":
        covariance = np.maximum(covariance.diagonal(), 0.0)
    return FixedState(model, anchors, mean @ modes.mixing, covariance, modes), rest


def _require_covariance(matrix: Floats) -> None:
    require(matrix.diagonal().max() < 1 + 1e-6)
    np.linalg.cholesky(matrix + 1e-12 * np.eye(len(matrix)))
