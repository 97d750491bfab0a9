"""Carries a history over to an edited site. Statistics and readings go by their transmitter."""

from dataclasses import replace

import numpy as np

from kdgp_core.estimator import EstimatorState, restart
from kdgp_core.kalman.fixed import FilterState
from kdgp_core.model import Model
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.healing.version_vector import NO_ENTRY, VersionVector
from kdgp_core.protocol.wire.codec import codec_of
from kdgp_core.protocol.wire.masks import members
from kdgp_core.protocol.wire.refusals import RefusedError
from kdgp_core.reading import NOT_LISTENED
from kdgp_core.settings import Protocol

_NEW = -1


def losses(old: Model, new: Model) -> list[str]:
    """List what a sensor cannot keep when its model is edited. Each completes "it loses ..."."""
    kept = _origins(old, new)
    gone = [name for one, name in enumerate(old.names) if one not in kept]
    lost = [f"the readings of {name or 'the transmitter with no name'}" for name in gone]
    if old.time_scale and old.uses_filter and len(gone) < len(old.names):
        lost += ["the changing map's detail, which its filter held"] * (not _same_filter(old, new))
    return lost


def converted(history: History, model: Model, protocol: Protocol) -> History:
    """Return the history under other settings."""
    origins, codec = _origins(history.model, model), codec_of(model, "positions")
    window = {}
    try:
        for step, held in history.window.items():
            ids, rows = held.readings()
            levels = np.column_stack([rows[:, 2:], np.full(len(ids), NOT_LISTENED)])[:, origins]
            columns = zip(ids.tolist(), rows[:, :2].tolist(), levels.tolist(), strict=True)
            window[step] = [
                (sensor, codec.column(x, y, kept))
                for sensor, (x, y), kept in columns
                if not np.isnan(kept).all()
            ]
    except RefusedError:  # it could not travel now, as when it lies past the new bounds
        return converted(_all_compacted(history), model, protocol)
    state = _converted(history.state(history.compacted_step), model, protocol.outlier_gate)
    result = History.resumed(protocol, history.step, history.compacted, state)
    for step, pairs in window.items():
        result.merge(step, pairs, members(history.window[step].conflicts))
    result.advance(result.step)
    result.reserved = history.reserved
    return result


def with_returned(history: History, earlier: History) -> History | None:
    """Give transmitters with no readings those of an `earlier` history. None if it has none."""
    model, gate = history.model, history.protocol.outlier_gate
    now, then = (one.state(one.step).whole() for one in (history, earlier))
    origins = np.array(_origins(earlier.model, model))
    origins[(now.cells.count + now.cells.silences).any(axis=0)] = _NEW
    returned = then.transmitters(origins.tolist())
    readings = (returned.cells.count + returned.cells.silences).sum(axis=1)
    if not readings.any():
        return None
    state = history.state(history.compacted_step)
    state = replace(state, statistics=state.statistics.combined(returned))
    rebuilt = restart.filters_from(model, state.whole(), state.step, gate)
    filters = zip(origins, state.filters, rebuilt, strict=False)
    state = replace(state, filters=tuple(old if at == _NEW else new for at, old, new in filters))
    # Sensors stop at different steps, and get back a little more or less. The most must win.
    entries, gained = dict(history.compacted.entries), np.bincount(returned.cells.sensor, readings)
    for sensor in returned.receivers.id.tolist():
        count, digest = entries.get(sensor, NO_ENTRY)
        entries[sensor] = count, digest + int(gained[sensor])
    compacted = VersionVector.of(entries, history.compacted.inherited)
    result = History.resumed(history.protocol, history.step, compacted, state)
    result.absorb(history)
    result.reserved = history.reserved
    return result


def _origins(old: Model, new: Model) -> list[int]:
    """Return where each new transmitter was listed. A lone one may gain or lose its name."""
    if len(old.names) == len(new.names) == 1 and not (old.names[0] and new.names[0]):
        return [0]
    return [old.names.index(name) if name in old.names else _NEW for name in new.names]


def _same_filter(old: Model, new: Model) -> bool:
    first, second = (
        replace(model.of_one_transmitter, transmitters=(), floor=0, max_places=0, trend="auto")
        for model in (old, new)
    )
    return old.uses_filter and new.uses_filter and first == second


def _converted(state: EstimatorState, model: Model, gate: float) -> EstimatorState:
    origins, rows = _origins(state.model, model), state.pending_rows()
    levels = np.column_stack([rows[:, 4:], np.full(len(rows), NOT_LISTENED)])[:, origins]
    rows = np.hstack([rows[:, :4], levels])[~np.isnan(levels).all(axis=1)]
    statistics, pending = state.statistics.transmitters(origins), (rows,) if len(rows) else ()
    result = EstimatorState(model, gate, state.step, statistics, pending, ())
    filters: tuple[FilterState | None, ...]
    if _same_filter(state.model, model):
        kept = ((*state.filters, None)[one] for one in origins)
        filters = tuple(one and replace(one, model=model.of_one_transmitter) for one in kept)
    else:
        filters = restart.filters_from(model, result.whole(), state.step, gate)
    return replace(result, filters=filters)


def _all_compacted(history: History) -> History:
    compacted = history.compacted
    for held in history.window.values():
        compacted = compacted.after(held)
    result = History.resumed(history.protocol, history.step, compacted, history.state(history.step))
    result.reserved = history.reserved
    return result
