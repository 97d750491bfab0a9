"""A sensor's history as bytes: for a checkpoint, and for a neighbour that needs the state.

Format 3 is a zlib stream, which has its own checksum, of one line of JSON and then little-endian
float64: the filters, the arrays of `schema.py`, and each column in the window. The line holds
the settings, so that the state can be carried over to other ones.
"""

import json
import zlib
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import EstimatorState
from kdgp_core.limits import MAX_SENSORS, MAX_STEP
from kdgp_core.model import Model
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.healing.version_vector import Entry, VersionVector
from kdgp_core.protocol.storage import older_formats, schema
from kdgp_core.protocol.storage.schema import require
from kdgp_core.protocol.storage.stored_filter import export_filter, import_filter
from kdgp_core.protocol.wire.codec import codec_of
from kdgp_core.protocol.wire.masks import members
from kdgp_core.protocol.wire.refusals import RefusedError
from kdgp_core.protocol.wire.signing import shared_settings
from kdgp_core.settings import Protocol

FORMAT = 3
MOST_CHECKPOINT_BYTES = 2_000_000_000  # whatever settings it was written with

_MOST_STATISTICS_BYTES = 200_000_000


class SnapshotError(ValueError):
    """The bytes are not a usable snapshot. The message completes "it ..."."""


def most_bytes(model: Model, protocol: Protocol) -> int:
    """Return a bound on the size of a snapshot with these settings, packed or not."""
    one_filter = 5 * (model.basis.size + MAX_SENSORS) ** 2 if model.uses_filter else 0
    window = (28 + 4 * len(model.names)) * MAX_SENSORS * protocol.history
    return one_filter * len(model.names) + _MOST_STATISTICS_BYTES + window


def dump(history: History, sensor: int, reserved: int = 0) -> bytes:
    """Return a snapshot of `sensor`'s history. It may go on to report up to step `reserved`."""
    state, window = history.state(history.compacted_step), sorted(history.window.items())
    filters = [export_filter(one) for one in state.filters]
    sizes, arrays = schema.export(state.statistics, state.pending_rows())
    header = {
        "format": FORMAT,
        "settings": shared_settings(history.model, history.protocol),
        "sensor": sensor,
        "step": history.step,
        "compacted_step": history.compacted_step,
        "reserved": min(reserved, MAX_STEP),
        "inherited": history.compacted.inherited,
        "versions": [[id_, *entry] for id_, entry in sorted(history.compacted.entries.items())],
        "filters": [[form, ids] for form, ids, _ in filters],
        "sizes": sizes,
        "window": [[step, f"{held.known:x}", f"{held.conflicts:x}"] for step, held in window],
    }
    numbers = [*(array for *_, parts in filters for array in parts), *arrays]
    parts = [array.astype("<f8").tobytes() for array in numbers]
    parts += [held.packed(members(held.known)) for _, held in window]
    return zlib.compress(b"".join([json.dumps(header).encode(), b"\n", *parts]), level=1)


def load(data: bytes, model: Model, protocol: Protocol, sensor: int) -> History:
    """Return the history in `sensor`'s snapshot, which must have been made with these settings."""
    history = read(data, model, protocol, sensor, most_bytes(model, protocol))
    if not has_settings(history, model, protocol):
        raise SnapshotError("was made with other settings")
    return history


def has_settings(history: History, model: Model, protocol: Protocol) -> bool:
    """Tell whether a history can go on as it is under these settings."""
    return shared_settings(history.model, history.protocol) == shared_settings(model, protocol)


def read(
    data: bytes, model: Model, protocol: Protocol, sensor: int, most: int = MOST_CHECKPOINT_BYTES
) -> History:
    """Return the history with the settings that it was made with, after checking every part.

    Formats 1 and 2 hold only a checksum of theirs, and so open with none but these.
    """
    try:
        stream = zlib.decompressobj()
        line, _, rest = stream.decompress(data, most).partition(b"\n")
        require(stream.eof)
        header, numbers = json.loads(line), np.frombuffer(rest, "<f8")
        if header["format"] not in (1, 2, FORMAT):
            raise SnapshotError("was written by a later kdgp")
        if header["sensor"] != sensor:
            raise SnapshotError("belongs to another sensor")
        if header["format"] == FORMAT:
            if (settings := header["settings"]) != shared_settings(model, protocol):
                model, protocol = Model.pick(settings), Protocol.pick(settings)
            state, numbers = _state(header, numbers, model, protocol.outlier_gate)
        elif header["fingerprint"] == older_formats.fingerprint(model, protocol):
            header, state, numbers = older_formats.upgraded(header, numbers, model, protocol)
        else:
            raise SnapshotError("was made by an earlier kdgp with other settings")
        return _history(header, state, numbers.tobytes(), protocol)
    except SnapshotError:
        raise
    except (zlib.error, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        raise SnapshotError("is damaged") from None
    except RefusedError:
        raise SnapshotError("holds impossible readings") from None


def _state(
    header: dict[str, Any], numbers: Floats, model: Model, gate: float
) -> tuple[EstimatorState, Floats]:
    require(len(header["filters"]) == len(model.names) * model.uses_filter)
    filters = []
    for form, ids in header["filters"]:
        one, numbers = import_filter(model.of_one_transmitter, form, ids, numbers)
        filters.append(one)
    statistics, pending, numbers = schema.restored(header["sizes"], len(model.names), numbers)
    step = int(header["compacted_step"])
    return EstimatorState(model, gate, step, statistics, pending, tuple(filters)), numbers


def _history(
    header: dict[str, Any], state: EstimatorState, window: bytes, protocol: Protocol
) -> History:
    step, reserved = int(header["step"]), int(header.get("reserved", 0))
    require(0 <= state.step <= step <= MAX_STEP and 0 <= reserved <= MAX_STEP)
    entries = {int(id_): _entry(*entry) for id_, *entry in header["versions"]}
    compacted = VersionVector.of(entries, _entry(*header["inherited"]))
    require(compacted.total[0] <= state.step * MAX_SENSORS)
    require(all(0 <= id_ < MAX_SENSORS for id_ in entries))
    history = History.resumed(protocol, step, compacted, state)
    history.reserved = reserved
    _fill_window(history, header["window"], window)
    return history


def _entry(readings: int, digest: int) -> Entry:
    require(min(readings, digest) >= 0)
    return int(readings), int(digest)


def _fill_window(history: History, steps: list[Any], data: bytes) -> None:
    codec = codec_of(history.model, "positions")
    width = codec.format.width
    require(len(data) % width == 0)
    columns = [data[start : start + width] for start in range(0, len(data), width)]
    for column in columns:
        codec.check(column)
    start = 0
    for step, *masks in steps:
        known, conflicts = (int(mask, 16) for mask in masks)
        require(known >> MAX_SENSORS == conflicts >> MAX_SENSORS == 0)
        ids = members(known & ~conflicts)
        pairs = zip(ids, columns[start : start + len(ids)], strict=True)
        history.merge(int(step), pairs, members(conflicts))
        start += len(ids)
