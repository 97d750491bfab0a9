"""Between the paper's filter and the evidence: each from the other, and which one to trust."""

import functools
from collections.abc import Sequence

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.evidence.changes import latest_changes
from kdgp_core.evidence.evidence import Evidence
from kdgp_core.evidence.ledger import HEARD, MOVES, SUM, Ledger, most_places
from kdgp_core.evidence.tally import COUNT
from kdgp_core.evidence.wander import wandering
from kdgp_core.kalman.anchors import Anchors
from kdgp_core.kalman.equations import correct
from kdgp_core.kalman.filter import KalmanGP
from kdgp_core.kalman.fixed import FilterState, FixedState
from kdgp_core.model import Model

_WANDERING_SHARE = 0.24  # of the sensors whose position changes
_SAMPLED_CELLS = 40


@functools.lru_cache(maxsize=2)
def misleads(model: Model, ledger: Ledger, moving: bool) -> bool:
    """Tell whether the filter's assumptions have failed: a steady field, and true positions."""
    if not model.offsets:
        return False
    if latest_changes(model, ledger).any():
        return True
    if not moving:
        return False
    unsteady = (ledger.tracks.common[:, MOVES] > 0).sum()
    return bool(wandering(model, ledger).sum() > _WANDERING_SHARE * unsteady)


def belief_from(
    evidence: Evidence, ours: FilterState | None, theirs: FilterState | None, taken: Sequence[int]
) -> FilterState | None:
    """Return the filter of fixed sensors in a steady field: one update with their mean readings."""
    model, tracks = evidence.model, evidence.whole().tracks
    anchors = {
        sensor: position
        for belief, wanted in ((ours, False), (theirs, True))
        if belief
        for sensor, position in zip(*belief.sites, strict=True)
        if (sensor in taken) == wanted
    }
    if not anchors:
        return None
    sites = Anchors(tracks.sensors, np.array([anchors[sensor] for sensor in tracks.sensors]))
    prior, counts = FixedState.prior(model, sites), tracks.common[:, HEARD]
    rows, centred = (
        prior.modes.mixing * prior.modes.gains,
        tracks.common[:, SUM] / counts - model.mean,
    )
    mean, covariance, *_ = correct(
        prior.mean, np.diag(prior.covariance), rows.dot, centred, model.noise_std**2 / counts
    )
    return FixedState(model, sites, mean, covariance, prior.modes)


def ledger_from(belief: FilterState, step: int) -> Ledger:
    """Return evidence that says what a filter does: exactly so for fixed sensors, else roughly."""
    model, (sensors, positions) = belief.model, belief.sites
    if isinstance(belief, FixedState):
        levels, counts = _mean_readings(belief)
    else:
        x, y, mean, variance = KalmanGP(model, belief).map(_SAMPLED_CELLS)
        known = np.flatnonzero(variance <= max(model.signal_std**2 / 3, variance.min()))
        known = known[:: len(known) // most_places(model) + 1]
        positions = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)[known]
        levels, counts = mean.ravel()[known], np.ones(len(known))
        sensors = np.full(len(known), sensors[0])
    readings = np.column_stack([np.full(len(levels), max(step, 1)), sensors, positions, levels])
    ledger = Ledger.empty(model).with_block(model, readings, 0.0, timed=False)
    ledger.tracks.common[:, :HEARD] = 0  # nobody walked from one of these to the next
    if isinstance(belief, FixedState):
        ledger.places.common[:, 2] = ledger.places.each[:, COUNT, 0] = counts
        ledger.tracks.common[:, HEARD], ledger.tracks.common[:, SUM] = counts, counts * levels
    return ledger


def _mean_readings(belief: FixedState) -> tuple[Floats, Floats]:
    """Undo the update: P⁻¹ = I + HNHᵀ / σ_n² and P⁻¹m = HNȳ / σ_n², with counts N."""
    model, modes = belief.model, belief.modes
    fitted = model.mean + (modes.mixing * modes.gains) @ belief.mean
    invertible = len(modes.gains) == len(fitted) and modes.gains.min() > 1e-5 * modes.gains.max()
    if model.time_scale or not invertible:
        return fitted, np.ones(len(fitted))
    covariance = belief.covariance
    precision = np.linalg.inv(np.diag(covariance) if covariance.ndim == 1 else covariance)
    undo = model.noise_std * modes.mixing / modes.gains
    counts = np.einsum("rm,rm->r", undo @ (precision - np.eye(len(precision))), undo)
    counts = np.maximum(np.round(counts), 1.0)
    return model.mean + model.noise_std * undo @ (precision @ belief.mean) / counts, counts
