"""Conversion between kdgp_msgs and the core's plain objects. That of `Scan` is in `scans`."""

from array import array
from collections.abc import Mapping, Sequence

import numpy as np
from kdgp_msgs import msg
from numpy.typing import ArrayLike

from kdgp_core.estimator import Location, ModelInUse, SiteMap
from kdgp_core.kalman.filter import GridMap
from kdgp_core.protocol.wire.packet import Holding, Packet, StateChunk, StateRequest, Summary

_MODEL_FIELDS = tuple(msg.ModelInUse.get_fields_and_field_types())


def doubles(values: ArrayLike) -> "array[float]":
    """Return values for a float64[] field, which takes an array far faster than a list."""
    return array("d", np.asarray(values, dtype=float).tobytes())


def map_to_message(estimate: GridMap, step: int, unit: str, frame_id: str) -> msg.FieldMap:
    """Wrap a map. The caller sets the stamp."""
    x, y, mean, variance = map(doubles, estimate)
    message = msg.FieldMap(step=step, unit=unit, x=x, y=y, mean=mean, variance=variance)
    message.header.frame_id = frame_id
    return message


def map_from_message(message: msg.FieldMap) -> GridMap:
    """Unwrap a map. The true field's variance has no rows."""
    x, y = np.array(message.x), np.array(message.y)
    mean, variance = (np.reshape(flat, (-1, len(x))) for flat in (message.mean, message.variance))
    return GridMap(x, y, mean, variance)


def site_map_to_message(site_map: SiteMap, names: Sequence[str]) -> msg.SiteMap:
    """Wrap the maps of these transmitters. The caller sets the header, step, digest and unit."""
    x, y, means, variances = map(doubles, site_map[:4])
    models = [
        msg.ModelInUse(**{name: float(getattr(model, name)) for name in _MODEL_FIELDS})
        for model in site_map.models
    ]
    return msg.SiteMap(
        absent=array("B", b"" if site_map.absent is None else site_map.absent.tobytes()),
        transmitters=list(names),
        models=models,
        x=x,
        y=y,
        means=means,
        variances=variances,
    )


def site_map_from_message(message: msg.SiteMap) -> SiteMap:
    """Unwrap the maps of `message.transmitters`. Raise ValueError if they do not fit the grid."""
    x, y = np.array(message.x), np.array(message.y)
    models = tuple(
        ModelInUse(**{name: getattr(model, name) for name in _MODEL_FIELDS})
        for model in message.models
    )
    shape = len(models), len(y), len(x)
    means, variances = (np.reshape(flat, shape) for flat in (message.means, message.variances))
    absent = np.reshape(message.absent, shape) > 0 if len(message.absent) else None
    return SiteMap(x, y, means, variances, models, absent)


def packet_to_message(packet: Packet, message: msg.HMatrix) -> msg.HMatrix:
    """Write a packet over `message`, which is much cheaper than making a new one."""
    message.boot, message.sequence = packet.boot, packet.sequence
    message.x, message.y = packet.x, packet.y
    message.fingerprint, message.sender = packet.fingerprint, packet.sender
    message.step, message.round, message.stopped = packet.step, packet.round, packet.stopped
    message.ids, message.columns, message.voided = packet.ids, packet.columns, packet.voided
    message.known, message.tag = array("B", packet.known), array("B", packet.tag)
    message.summary = [_summary_to_message(packet.summary)] if packet.summary else []
    message.chunk = [_chunk_to_message(packet.chunk)] if packet.chunk else []
    return message


def packet_from_message(message: msg.HMatrix) -> Packet:
    """Unwrap a packet. The sensor checks what is in it."""
    summaries, chunks = message.summary, message.chunk
    return Packet(
        message.step,
        message.ids,
        message.columns,
        message.voided,
        message.known.tobytes(),
        message.round,
        message.stopped,
        _summary_from_message(summaries[0]) if summaries else None,
        _chunk_from_message(chunks[0]) if chunks else None,
        message.sender,
        message.boot,
        message.sequence,
        message.x,
        message.y,
        message.fingerprint,
        message.tag.tobytes(),
    )


def _summary_to_message(summary: Summary) -> msg.Summary:
    request = summary.request
    return msg.Summary(
        readings=summary.readings,
        folded_readings=summary.folded_readings,
        digest=summary.digest,
        folded_digest=summary.folded_digest,
        first_step=summary.first_step,
        digest_before=summary.digest_before,
        digests=array("I", summary.digests),
        holdings=[
            msg.Holding(step=step, digest=digest, known=array("B", known))
            for step, digest, known in summary.wire_holdings
        ],
        request=[msg.StateRequest(**request._asdict())] if request else [],
        echoes=array("Q", summary.echoes),
        goal=array("d", summary.goal),
    )


def _summary_from_message(message: msg.Summary) -> Summary:
    requests = [StateRequest(r.snapshot, r.missing.tolist(), r.source) for r in message.request]
    holdings = [Holding(h.step, h.digest, h.known.tobytes()) for h in message.holdings]
    hears = holdings.pop(0).known if holdings and not holdings[0].step else b""
    return Summary(
        message.readings,
        message.folded_readings,
        message.digest,
        message.folded_digest,
        message.first_step,
        message.digest_before,
        message.digests.tolist(),
        holdings,
        requests[0] if requests else None,
        message.echoes.tolist(),
        message.goal.tolist(),
        hears,
    )


def _chunk_to_message(chunk: StateChunk) -> msg.StateChunk:
    data = array("B", chunk.data)
    return msg.StateChunk(snapshot=chunk.snapshot, index=chunk.number, total=chunk.total, data=data)


def _chunk_from_message(message: msg.StateChunk) -> StateChunk:
    return StateChunk(message.snapshot, message.index, message.total, message.data.tobytes())


def locations_to_message(locations: Mapping[str, Location]) -> msg.Transmitters:
    """Return where the transmitters are, as a message with no header."""
    x, y, radius = map(doubles, np.reshape(list(locations.values()), (-1, 3)).T)
    return msg.Transmitters(names=list(locations), x=x, y=y, radius=radius)


def locations_from_message(message: msg.Transmitters) -> dict[str, Location]:
    """Return them by name."""
    return dict(
        zip(message.names, map(Location, message.x, message.y, message.radius), strict=True)
    )
