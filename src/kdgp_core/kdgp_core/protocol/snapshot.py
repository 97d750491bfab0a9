"""A sensor's history as bytes: for a checkpoint, and for a neighbour that needs the state.

Format 1 is a zlib stream, which has its own checksum, of one line of JSON and then little-endian
float64: the folded belief's site positions, its mean and its covariance's upper triangle, and
x, y and reading of each column in the window.
"""

import itertools
import json
import zlib
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.gp.belief import Belief, FixedBelief, MovingBelief
from kdgp_core.gp.belief.sites import Sites, modes_of
from kdgp_core.limits import MAX_SENSORS, MAX_STEP
from kdgp_core.model import Model
from kdgp_core.protocol.codec import codec_of
from kdgp_core.protocol.columns import DIGEST_MASK
from kdgp_core.protocol.history import History
from kdgp_core.protocol.masks import members
from kdgp_core.protocol.refusals import RefusedError
from kdgp_core.protocol.seal import state_fingerprint
from kdgp_core.settings import Protocol

FORMAT = 1


class SnapshotError(ValueError):
    """The bytes are not a usable snapshot. The message completes "it ..."."""


def most_bytes(model: Model, protocol: Protocol) -> int:
    """Return a bound on a snapshot's size, packed or not."""
    return 5 * (model.basis.size + MAX_SENSORS) ** 2 + 32 * MAX_SENSORS * protocol.history


def dump(history: History, sensor: int) -> bytes:
    """Return a snapshot of `sensor`'s history."""
    belief, window = history.knowledge(history.folded_step).belief, sorted(history.window.items())
    form, arrays = _export(belief) if belief else ("prior", [])
    header = {
        "format": FORMAT,
        "fingerprint": state_fingerprint(history.model, history.protocol),
        "sensor": sensor,
        "step": history.step,
        "folded": [history.folded_readings, history.folded_digest],
        "form": form,
        "sites": belief.sites.ids.tolist() if belief else [],
        "window": [[step, f"{held.known:x}", f"{held.voided:x}"] for step, held in window],
    }
    arrays += [held.readings()[1] for _, held in window]
    numbers = b"".join(array.astype("<f8").tobytes() for array in arrays)
    return zlib.compress(json.dumps(header).encode() + b"\n" + numbers, level=1)


def load(data: bytes, model: Model, protocol: Protocol, sensor: int) -> History:
    """Return the history in `sensor`'s snapshot, after checking every part of it."""
    try:
        stream = zlib.decompressobj()
        line, _, numbers = stream.decompress(data, most_bytes(model, protocol)).partition(b"\n")
        _require(stream.eof)
        header = json.loads(line)
        if header["format"] != FORMAT:
            raise SnapshotError("was written by a later kdgp")
        if header["fingerprint"] != state_fingerprint(model, protocol):
            raise SnapshotError("was made with other settings")
        if header["sensor"] != sensor:
            raise SnapshotError("belongs to another sensor")
        return _restore(header, np.frombuffer(numbers, "<f8"), model, protocol)
    except SnapshotError:
        raise
    except (zlib.error, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        raise SnapshotError("is damaged") from None
    except RefusedError:
        raise SnapshotError("holds impossible readings") from None


def _restore(header: dict[str, Any], numbers: Floats, model: Model, protocol: Protocol) -> History:
    step, (readings, digest) = int(header["step"]), map(int, header["folded"])
    _require(0 <= step <= MAX_STEP and 0 <= digest <= DIGEST_MASK)
    belief = None
    if header["form"] != "prior":
        belief, numbers = _import(header, numbers, model)
    history = History.resumed(model, protocol, step, (readings, digest), belief)
    _require(0 <= readings <= history.folded_step * MAX_SENSORS)
    codec = codec_of(model, "positions")
    rows = [(x, y, levels) for x, y, *levels in numbers.reshape(-1, 2 + len(model.names)).tolist()]
    remaining = iter(rows)
    for held_step, *masks in header["window"]:
        known, voided = (int(mask, 16) for mask in masks)
        _require(known >> MAX_SENSORS == voided >> MAX_SENSORS == 0)
        ids = members(known ^ voided)
        columns = [codec.column(*row) for row in itertools.islice(remaining, len(ids))]
        history.merge(int(held_step), zip(ids, columns, strict=True), members(voided))
    return history


def _export(belief: Belief) -> tuple[str, list[Floats]]:
    if isinstance(belief, MovingBelief):
        form, (mean, matrix) = "moving", belief.moments(np.sort(belief.owners))
    else:
        # Modes are unique only up to signs and ties, so store the belief per site instead.
        mixing = belief.modes.mixing
        form = "diagonal" if belief.covariance.ndim == 1 else "fixed"
        mean, matrix = mixing @ belief.mean, belief.times_learnt(mixing) @ mixing.T
    return form, [belief.sites.positions, mean, matrix[np.triu_indices(len(matrix))]]


def _import(header: dict[str, Any], numbers: Floats, model: Model) -> tuple[Belief, Floats]:
    ids, form = np.array(header["sites"], dtype=int).ravel(), header["form"]
    _require(ids[0] >= 0 and ids[-1] < MAX_SENSORS and bool((np.diff(ids) > 0).all()))
    size = model.basis.size + model.offsets * len(ids) if form == "moving" else len(ids)
    ends = np.cumsum([2 * len(ids), size, size * (size + 1) // 2])
    _require(len(numbers) >= ends[-1] and bool((np.abs(numbers[: ends[-1]]) < 1e100).all()))
    positions, mean, triangle, rest = np.split(numbers, ends)
    sites = Sites(ids, positions.reshape(-1, 2).copy())
    _require(bool(model.basis.contains(sites.positions).all()))
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size)] = triangle
    matrix += np.triu(matrix, 1).T
    if form == "moving":
        _require_covariance(matrix)
        return MovingBelief.whole(model, sites, mean.copy(), matrix), rest
    modes = modes_of(model, sites)
    learnt = modes.mixing.T @ matrix @ modes.mixing
    covariance = np.eye(len(learnt)) - (learnt + learnt.T) / 2
    _require_covariance(covariance)
    if form == "diagonal":
        covariance = np.maximum(covariance.diagonal(), 0.0)
    return FixedBelief(model, sites, mean @ modes.mixing, covariance, modes), rest


def _require_covariance(matrix: Floats) -> None:
    _require(matrix.diagonal().max() < 1 + 1e-6)
    np.linalg.cholesky(matrix + 1e-12 * np.eye(len(matrix)))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
