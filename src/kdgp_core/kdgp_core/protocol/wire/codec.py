"""Packs columns into packets, and checks the columns that arrive."""

import functools
import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

import numpy as np

from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_SENSORS, MAX_STEP, check_swarm_transmitters
from kdgp_core.model import Model
from kdgp_core.protocol.wire.column import Batch, Column, column_format, digested
from kdgp_core.protocol.wire.masks import mask_of, mask_to_bytes, members
from kdgp_core.protocol.wire.packet import DATAGRAM_BYTES, Packet
from kdgp_core.protocol.wire.refusals import RefusedError
from kdgp_core.reading import NOT_HEARD

_BASIS_PACKET_BYTES = 60_000  # a single column outgrows a datagram anyway
_OVERHEAD_BYTES = 112  # header, lengths, padding and tag
_STEPS_REMEMBERED = 32
_UNSEEN = b"", 0


class Held(Protocol):
    """The columns that a sensor holds of one step."""

    conflicts: int

    def packed(self, sensors: Iterable[int]) -> bytes:
        """Return these columns, one after the other."""


def check_encoding(model: Model, encoding: str) -> None:
    """Refuse a model whose columns cannot travel in this encoding."""
    check_swarm_transmitters(len(model.names))
    if encoding == "basis" and model.learn:
        raise InputError(
            "encoding basis needs a fixed model, but this one is learnt; "
            f"set encoding to positions, or give {', '.join(model.learn)}"
        )


class Codec:
    """One encoding of H_r. Both carry x, y and the levels; `basis` adds Φ(x, y)."""

    def __init__(self, model: Model, encoding: str) -> None:
        check_encoding(model, encoding)
        self.format = column_format(len(model.names))
        self._basis = model.basis if encoding == "basis" else None
        self._box = *model.box[0], *model.box[1]
        self._own = self.format.width // 8  # in float64, like the next
        self._width = self._own + (self._basis.size if self._basis else 0)
        self.packet_bytes = _BASIS_PACKET_BYTES if self._basis else DATAGRAM_BYTES
        self._passed: Callable[[int], dict[int, Column]]  # by step, then by sensor
        self._passed = functools.lru_cache(_STEPS_REMEMBERED)(lambda _: {})

    def pack(self, step: int, held: Held, wanted: int, known: int) -> list[Packet]:
        """Return one or more packets with the `wanted` columns. The last says what is `known`."""
        stated = mask_to_bytes(known)
        room = (self.packet_bytes - _OVERHEAD_BYTES - len(stated)) // (2 + 8 * self._width)
        sensors = members(wanted)
        packets = []
        for start in range(0, len(sensors) or 1, room):
            ids, conflicts = sensors[start : start + room], []
            if held.conflicts:
                conflicts = [sensor for sensor in ids if held.conflicts >> sensor & 1]
                ids = [sensor for sensor in ids if sensor not in conflicts]
            packed = held.packed(ids)
            if self._basis:
                rows = np.frombuffer(packed).reshape(-1, self._own)
                packed = np.hstack([rows, self._basis(rows[:, :2])]).tobytes()
            packets.append(Packet(step, array("H", ids), array("d", packed), array("H", conflicts)))
        packets[-1].known = stated
        return packets

    def unpack(self, packet: Packet) -> Batch:
        """Return the packet's columns, or refuse the whole packet."""
        ids, conflicts = packet.ids.tolist(), packet.voided.tolist()
        mask = mask_of(ids + conflicts)
        if packet.step > MAX_STEP:
            raise RefusedError("step")
        malformed = len(packet.columns) != len(ids) * self._width
        if malformed or mask >> MAX_SENSORS or packet.sender >= MAX_SENSORS:
            raise RefusedError("shape")
        if not ids:
            return Batch(ids, [], conflicts, mask)
        packed = packet.columns.tobytes()
        if basis := self._basis:
            rows = np.frombuffer(packed).reshape(len(ids), -1)
            packed = rows[:, : self._own].tobytes()
        columns = self._columns(packet.step, ids, packed)
        if basis:
            slack = 1e-9 / math.sqrt(math.prod(basis.half_widths))  # another machine's sines
            values = rows[:, self._own :]
            if not np.abs(values - basis(rows[:, :2])).max() <= slack:
                raise RefusedError("configuration" if np.isfinite(values).all() else "not_finite")
        return Batch(ids, columns, conflicts, mask)

    def column(self, x: float, y: float, levels: Sequence[float]) -> bytes:
        """Return a reading as a column, or refuse one that the estimator cannot take."""
        if len(levels) != self.format.transmitters:
            raise RefusedError("shape")
        largest = self.format.largest_level
        told = [abs(v) < largest or v == NOT_HEARD for v in levels if not math.isnan(v)]
        if not (told and all(told) and math.isfinite(x + y)):
            raise RefusedError("not_finite")
        centre_x, centre_y, half_x, half_y = self._box
        if abs(x - centre_x) > half_x or abs(y - centre_y) > half_y:
            raise RefusedError("outside")
        return self.format.pack(x, y, levels)

    def check(self, data: bytes) -> None:
        """Refuse a column that no sensor could have made."""
        x, y, *levels = self.format.unpack(data)
        if self.column(x, y, levels) != data:
            raise RefusedError("not_finite")

    def _columns(self, step: int, ids: list[int], packed: bytes) -> list[Column]:
        """Cut up `packed`. Each column is checked and digested once, however often it arrives."""
        passed, width = self._passed(step), self.format.width
        columns = [passed.get(sensor, _UNSEEN) for sensor in ids]
        if b"".join([data for data, _ in columns]) != packed:
            for index, sensor in enumerate(ids):
                if (data := packed[index * width : (index + 1) * width]) != columns[index][0]:
                    self.check(data)
                    columns[index] = passed[sensor] = digested(step, sensor, data)
        return columns


codec_of = functools.lru_cache(maxsize=8)(Codec)
