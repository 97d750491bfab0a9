"""Converts checkpoints of format 1 (release 0.1.0) and format 2 (0.2.0).

Format 1 holds the filter and the window. Format 2 adds tables of statistics between them.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import EstimatorState, restart
from kdgp_core.kalman.filter import KalmanGP
from kdgp_core.kalman.fixed import FilterState, FixedState
from kdgp_core.kalman.grid import grid_points
from kdgp_core.model import Model
from kdgp_core.protocol.storage.schema import checked, require
from kdgp_core.protocol.storage.stored_filter import import_filter
from kdgp_core.settings import Protocol
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.change_points import ROAMING_VOTES
from kdgp_core.statistics.summary import Receivers, Statistics

_IN_FORMAT_1 = (
    "bounds", "kernel", "mean", "signal_std", "length_scale", "noise_std", "offsets", "offset_std",
    "offset_radius", "time_scale", "step_period", "basis_size", "margin",
)  # fmt: skip
_IN_FORMAT_2 = "learn", "transmitters", "located", "locations", "floor", "max_places"
_SENSOR_SHIFT = 24  # a row's key is its sensor, followed by so many bits
_SAMPLED_CELLS = 16  # along the site: about as many places as a sensor keeps


def fingerprint(model: Model, protocol: Protocol) -> int:
    """Return the checksum that those releases took of their settings."""
    given = model.as_dict()
    values = {name: given[name] for name in _IN_FORMAT_1}
    values |= {name: given[name] for name in _IN_FORMAT_2 if given[name]}
    values |= {"margin": model.box[1]} | dict.fromkeys(model.learn)
    values |= {} if model.learn else {"basis_size": model.basis.size}
    shared = [values, protocol.history, protocol.outlier_gate]
    return zlib.crc32(json.dumps(shared, sort_keys=True).encode())


def upgraded(
    header: dict[str, Any], numbers: Floats, model: Model, protocol: Protocol
) -> tuple[dict[str, Any], EstimatorState, Floats]:
    """Return the header as format 3 has it, the compacted state, and the window's numbers."""
    step, count = max(int(header["step"]) - protocol.history, 0), len(model.names)
    require(model.is_papers or header["form"] == "prior")
    stored, numbers = import_filter(model, header["form"], header["sites"], numbers)
    if header["format"] == 1:
        statistics = _from_filter(stored, step) if stored else Statistics.empty(count)
        pending = np.empty((0, 4 + count))
    else:
        names, sizes = zip(*header["evidence"], strict=True)
        *arrays, numbers = np.split(numbers, np.cumsum(sizes))
        tables = dict(zip(names, arrays, strict=True))
        pending = tables.pop("pending").reshape(-1, 4 + count).copy()
        statistics = _from_tables(tables, count)
    state = EstimatorState(model, protocol.outlier_gate, step, *checked(statistics, pending), ())
    # Format 2 has no filter after a silence, nor for several transmitters.
    filters = (stored,) if stored else restart.filters_from(model, state.whole(), step, state.gate)
    versions = [[id_, readings, digest] for id_, readings, _, digest in header.get("shares", [])]
    header = header | {"versions": versions, "inherited": header["folded"]}
    return header, replace(state, filters=filters), numbers


def _from_tables(tables: Mapping[str, Floats], count: int) -> Statistics:
    require(all((np.abs(array) < 1e250).all() for array in tables.values()))
    owners, ids = (
        tables[f"{name}.keys"].clip(-1, 1e15).astype(np.int64) >> _SENSOR_SHIFT
        for name in ("places", "tracks")
    )
    spots = tables["places.common"].reshape(len(owners), 3).copy()
    each = tables["places.each"].reshape(len(owners), 9, count).swapaxes(0, 1).copy()
    heard, mean, scatter, silences, first, last = each[:6]
    cells = Cells(
        owners, spots[:, :2], spots[:, 2], 0 * spots[:, 2], heard, mean, scatter, silences, last
    )
    receivers = _receivers(cells)
    require(np.array_equal(ids, receivers.id))
    receivers.joined[:] = np.minimum.reduceat(first.min(axis=1), np.searchsorted(owners, ids))
    *_, strides, levels, total = tables["tracks.common"].reshape(len(ids), 8).T
    *_, changed_at, jump, roaming = tables["tracks.each"].reshape(len(ids), 8, count).swapaxes(0, 1)
    receivers.strides[:] = strides
    if count == 1:  # the filter's own sums, which no change has touched
        receivers.heard[:, 0], receivers.total[:, 0] = levels, total
    receivers.change_step[:, -1], receivers.change_jump[:, -1] = changed_at, jump
    receivers.change_votes[:, -1] = np.where(roaming, ROAMING_VOTES, changed_at > 0)
    return Statistics(cells, receivers)


def _from_filter(state: FilterState, step: int) -> Statistics:
    """Return statistics that say what a filter does: exactly so for fixed sensors, else roughly."""
    model, (sensors, positions) = state.model, state.anchors
    if isinstance(state, FixedState):
        levels, counts = _mean_readings(state)
    else:
        x, y, mean, variance = KalmanGP(model, state).map(_SAMPLED_CELLS)
        known = variance.ravel() <= max(model.signal_std**2 / 3, variance.min())
        positions, levels = grid_points(x, y)[known], mean.ravel()[known]
        sensors, counts = np.full(len(levels), sensors[0]), np.ones(len(levels))
    cells = Cells.of(np.full(len(levels), max(step, 1)), sensors, positions, levels[:, None])
    scatter = model.noise_std**2 * (counts[:, None] - 1)
    cells = cells._replace(scans=counts, count=counts[:, None], scatter=scatter)
    return Statistics(cells, _receivers(cells))


def _receivers(cells: Cells) -> Receivers:
    ids, owner = np.unique(cells.sensor, return_inverse=True)
    receivers = Receivers.new(ids, 1, cells.mean.shape[1])
    np.add.at(receivers.heard, owner, cells.count)
    np.add.at(receivers.total, owner, cells.count * cells.mean)
    return receivers


def _mean_readings(state: FixedState) -> tuple[Floats, Floats]:
    """Undo the update: P⁻¹ = I + HNHᵀ / σ_n² and P⁻¹m = HNȳ / σ_n², with counts N."""
    model, modes = state.model, state.modes
    fitted = model.mean + (modes.mixing * modes.gains) @ state.mean
    invertible = len(modes.gains) == len(fitted) and modes.gains.min() > 1e-5 * modes.gains.max()
    if model.time_scale or not invertible:
        return fitted, np.ones(len(fitted))
    covariance = state.covariance
    precision = np.linalg.inv(np.diag(covariance) if covariance.ndim == 1 else covariance)
    undo = model.noise_std * modes.mixing / modes.gains
    counts = np.einsum("rm,rm->r", undo @ (precision - np.eye(len(precision))), undo)
    counts = np.maximum(np.round(counts), 1.0)
    return model.mean + model.noise_std * undo @ (precision @ state.mean) / counts, counts
