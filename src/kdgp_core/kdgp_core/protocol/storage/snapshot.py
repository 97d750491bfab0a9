"""A sensor's history as bytes: for a checkpoint, and for a neighbour that needs the state.

Format 2 is a zlib stream, which has its own checksum, of one line of JSON and then little-endian
float64: the folded belief, the arrays of folded evidence that the line lists, and each column
in the window. Format 1 lacks the evidence, `shares` and `reserved`.
"""

import json
import zlib
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Knowledge
from kdgp_core.evidence.evidence import Evidence
from kdgp_core.limits import MAX_SENSORS, MAX_STEP
from kdgp_core.model import Model
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.healing.version_vector import Share, VersionVector
from kdgp_core.protocol.storage.stored_filter import export_filter, import_filter, require
from kdgp_core.protocol.wire.codec import codec_of
from kdgp_core.protocol.wire.masks import members
from kdgp_core.protocol.wire.refusals import RefusedError
from kdgp_core.protocol.wire.signing import state_fingerprint
from kdgp_core.settings import Protocol

FORMAT = 2

_MOST_EVIDENCE_BYTES = 200_000_000


class SnapshotError(ValueError):
    """The bytes are not a usable snapshot. The message completes "it ..."."""


def most_bytes(model: Model, protocol: Protocol) -> int:
    """Return a bound on a snapshot's size, packed or not."""
    belief = 5 * (model.basis.size + MAX_SENSORS) ** 2 if model.is_papers else 0
    window = (28 + 4 * len(model.names)) * MAX_SENSORS * protocol.history
    return belief + _MOST_EVIDENCE_BYTES + window


def dump(history: History, sensor: int, reserved: int = 0) -> bytes:
    """Return a snapshot of `sensor`'s history. It may go on to report up to step `reserved`."""
    knowledge, window = history.knowledge(history.compacted_step), sorted(history.window.items())
    belief, evidence = knowledge.belief, knowledge.evidence.export()
    form, arrays = export_filter(belief) if belief else ("prior", [])
    header = {
        "format": FORMAT,
        "fingerprint": state_fingerprint(history.model, history.protocol),
        "sensor": sensor,
        "step": history.step,
        "reserved": min(reserved, MAX_STEP),
        "folded": history.compacted.inherited[::2],
        "shares": [[id_, *share] for id_, share in sorted(history.compacted.shares.items())],
        "form": form,
        "sites": belief.sites.ids.tolist() if belief else [],
        "evidence": [[name, array.size] for name, array in evidence.items()],
        "window": [[step, f"{held.known:x}", f"{held.conflicts:x}"] for step, held in window],
    }
    parts = [array.astype("<f8").tobytes() for array in (*arrays, *evidence.values())]
    parts += [held.packed(members(held.known)) for _, held in window]
    return zlib.compress(b"".join([json.dumps(header).encode(), b"\n", *parts]), level=1)


def load(data: bytes, model: Model, protocol: Protocol, sensor: int) -> History:
    """Return the history in `sensor`'s snapshot, after checking every part of it."""
    try:
        stream = zlib.decompressobj()
        line, _, numbers = stream.decompress(data, most_bytes(model, protocol)).partition(b"\n")
        require(stream.eof)
        header = json.loads(line)
        if header["format"] not in (1, FORMAT):
            raise SnapshotError("was written by a later kdgp")
        if header["fingerprint"] != state_fingerprint(model, protocol):
            raise SnapshotError("was made with other settings")
        if header["sensor"] != sensor:
            raise SnapshotError("belongs to another sensor")
        history, rest = _folded_part(header, np.frombuffer(numbers, "<f8"), model, protocol)
        _fill_window(history, header["window"], rest.tobytes())
    except SnapshotError:
        raise
    except (zlib.error, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        raise SnapshotError("is damaged") from None
    except RefusedError:
        raise SnapshotError("holds impossible readings") from None
    return history


def _folded_part(
    header: dict[str, Any], numbers: Floats, model: Model, protocol: Protocol
) -> tuple[History, Floats]:
    step, reserved = int(header["step"]), int(header.get("reserved", 0))
    require(0 <= step <= MAX_STEP and 0 <= reserved <= MAX_STEP)
    edge, gate, belief = max(step - protocol.history, 0), protocol.outlier_gate, None
    readings, digest = header["folded"]
    shares = {int(id_): _share(*share) for id_, *share in header.get("shares", [])}
    folded = VersionVector.of(shares, _share(readings, 0, digest))
    require(folded.total[0] <= edge * MAX_SENSORS and all(0 <= id_ < MAX_SENSORS for id_ in shares))
    if header["form"] != "prior":
        sites = np.array(header["sites"], dtype=int).ravel()
        belief, numbers = import_filter(model, header["form"], sites, numbers)
    if header["format"] == 1:
        knowledge = Knowledge.from_belief(model, gate, edge, belief)
    else:
        names, sizes = zip(*header["evidence"], strict=True)
        *arrays, numbers = np.split(numbers, np.cumsum(sizes))
        evidence = Evidence.restored(model, gate, dict(zip(names, arrays, strict=True)))
        knowledge = Knowledge(edge, belief, evidence)
    history = History.resumed(protocol, step, folded, knowledge)
    history.reserved = reserved
    return history, numbers


def _share(readings: int, company: int, digest: int) -> Share:
    require(min(readings, company, digest) >= 0)
    return int(readings), int(company), int(digest)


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
