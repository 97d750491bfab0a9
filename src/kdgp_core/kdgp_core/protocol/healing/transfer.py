"""Moves a snapshot from one sensor to another, one datagram at a time."""

import math
import zlib
from collections.abc import Callable
from itertools import islice

from kdgp_core.protocol.wire.packet import StateChunk, StateRequest

CHUNK_BYTES = 1080
_CHUNKS_PER_REQUEST = 64


class Upload:
    """Serves one frozen snapshot to whichever neighbours ask for it."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._data = b""
        self._snapshot = 0
        self._in_use_until = -math.inf
        self.queue: dict[int, None] = {}  # chunk numbers, in the order asked

    def request(
        self, request: StateRequest, now: float, freeze: Callable[[], bytes], outdated: bool
    ) -> None:
        """Queue the chunks asked for. A new transfer shares a snapshot in use, unless outdated."""
        missing = request.missing
        if self._data and request.snapshot == self._snapshot:
            self._in_use_until = now + self._timeout
        else:
            missing = range(_CHUNKS_PER_REQUEST)
            if outdated or now >= self._in_use_until:
                self._data, self.queue = freeze(), {}
                self._snapshot = zlib.crc32(self._data) or 1
                self._in_use_until = now + self._timeout
        self.queue.update((number, None) for number in missing if number < self._total)

    def take(self, count: int) -> list[StateChunk]:
        """Return up to `count` queued chunks."""
        chunks = []
        for number in list(islice(self.queue, count)):
            del self.queue[number]
            data = self._data[number * CHUNK_BYTES : (number + 1) * CHUNK_BYTES]
            chunks.append(StateChunk(self._snapshot, number, self._total, data))
        return chunks

    @property
    def _total(self) -> int:
        return -(-len(self._data) // CHUNK_BYTES)


class Download:
    """Collects a snapshot from one neighbour, and gives up when nothing new comes."""

    def __init__(self, source: int, now: float, timeout: float, most_bytes: int) -> None:
        self.source = source
        self.deadline = now + timeout
        self._timeout = timeout
        self._most_chunks = most_bytes // CHUNK_BYTES + 1
        self._snapshot = self._total = 0
        self._chunks: dict[int, bytes] = {}

    def request(self) -> StateRequest:
        """Ask for the next chunks that are missing."""
        missing = (number for number in range(self._total) if number not in self._chunks)
        return StateRequest(self._snapshot, list(islice(missing, _CHUNKS_PER_REQUEST)), self.source)

    def add(self, chunk: StateChunk, now: float) -> bytes | None:
        """Keep a chunk, and return the snapshot once it is whole."""
        if not chunk.number < chunk.total <= self._most_chunks or len(chunk.data) > CHUNK_BYTES:
            return None
        if (chunk.snapshot, chunk.total) != (self._snapshot, self._total):
            self._snapshot, self._total, self._chunks = chunk.snapshot, chunk.total, {}
        elif chunk.number not in self._chunks:
            self.deadline = now + self._timeout
        self._chunks[chunk.number] = chunk.data
        if len(self._chunks) < self._total:
            return None
        return b"".join(self._chunks[number] for number in range(self._total))
