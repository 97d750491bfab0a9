"""What sensors send each other. The fields are those of kdgp_msgs/HMatrix, described there."""

import math
import struct
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

DATAGRAM_BYTES = 1200
TAG_BYTES = 16

_HEADER = struct.Struct("<QQddIIHH?4I")


class Holding(NamedTuple):
    """The columns that a sensor holds of one step."""

    step: int
    digest: int
    known: bytes


class StateRequest(NamedTuple):
    """Asks `source` for chunks of a snapshot of its state."""

    snapshot: int
    missing: Sequence[int]
    source: int


class StateChunk(NamedTuple):
    """Piece `number` of a snapshot in `total` pieces."""

    snapshot: int
    number: int
    total: int
    data: bytes


class Summary(NamedTuple):
    """What a sensor holds and what it asks for."""

    readings: int
    folded_readings: int
    digest: int
    folded_digest: int
    first_step: int
    digest_before: int
    digests: Sequence[int]
    holdings: Sequence[Holding] = ()
    request: StateRequest | None = None
    echoes: Sequence[int] = ()
    goal: Sequence[float] = ()
    hears: bytes = b""  # the set of its live neighbours

    @property
    def wire_holdings(self) -> list[Holding]:
        """The holdings, after `hears` as that of step 0: so every release can parse a message."""
        return [*([Holding(0, 0, self.hears)] if self.hears else []), *self.holdings]


@dataclass(slots=True)
class Packet:
    """One message. `ids` and `voided` hold uint16, and `columns` float64."""

    step: int
    ids: "array[int]"
    columns: "array[float]"
    voided: "array[int]"
    known: bytes = b""
    round: int = 0
    stopped: bool = False
    summary: Summary | None = None
    chunk: StateChunk | None = None
    sender: int = 0
    boot: int = 0
    sequence: int = 0
    x: float = math.nan
    y: float = math.nan
    fingerprint: int = 0
    tag: bytes = b""

    @classmethod
    def empty(cls, step: int) -> "Packet":
        """Return a packet with no columns."""
        return cls(step, array("H"), array("d"), array("H"))

    def content(self) -> bytes:
        """Return every field but the tag, in a form that no other packet shares."""
        header = _HEADER.pack(
            self.boot, self.sequence, self.x, self.y, self.fingerprint, self.step,
            self.sender, self.round, self.stopped,
            len(self.known), len(self.ids), len(self.columns), len(self.voided),
        )  # fmt: skip
        body = b"".join((header, self.known, self.ids, self.columns, self.voided))
        if self.summary:
            body += b"S" + _summary_content(self.summary)
        if self.chunk:
            body += b"C" + struct.pack("<3I", *self.chunk[:3]) + self.chunk.data
        return body

    def size(self) -> int:
        """Return the length of the serialised ROS message, in bytes."""
        end = _sequence(45, 1, len(self.known))
        end = _sequence(end, 2, len(self.ids))
        end = _sequence(end, 8, len(self.columns))
        end = _sequence(_sequence(end, 2, len(self.voided)))
        end = _sequence(_summary_end(end, self.summary) if self.summary else end)
        if self.chunk:
            end = _sequence(end + 12, 1, len(self.chunk.data))
        return 4 + _sequence(end, 1, len(self.tag))


def _summary_content(summary: Summary) -> bytes:
    parts = [struct.pack("<2Q4I", *summary[:6]), _counted("I", summary.digests)]
    parts += [_counted("Q", summary.echoes), _counted("d", summary.goal)]
    holdings = summary.wire_holdings
    parts += [b"H" + struct.pack("<3I", *h[:2], len(h.known)) + h.known for h in holdings]
    if request := summary.request:
        parts += [b"R", _counted("I", [request.snapshot, request.source, *request.missing])]
    return b"".join(parts)


def _counted(code: str, items: Sequence[float]) -> bytes:
    return struct.pack(f"<I{len(items)}{code}", len(items), *items)


def _sequence(offset: int, item_bytes: int = 1, count: int = 0) -> int:
    """Return where a CDR sequence ends: an aligned length, then the aligned items."""
    offset += -offset % 4 + 4
    return offset + -offset % item_bytes + item_bytes * count


def _summary_end(offset: int, summary: Summary) -> int:
    end = _sequence(_sequence(offset + -offset % 8 + 32, 4, len(summary.digests)))
    for holding in summary.wire_holdings:
        end = _sequence(end + 8, 1, len(holding.known))
    end = _sequence(end)
    if summary.request:
        end = _sequence(end + 4, 4, len(summary.request.missing)) + 2
    return _sequence(_sequence(end, 8, len(summary.echoes)), 8, len(summary.goal))
