"""Packs columns into packets, and checks the columns that arrive."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_SENSORS, MAX_STEP
from kdgp_core.model import Model
from kdgp_core.protocol.columns import Columns, mask_to_bytes, members
from kdgp_core.protocol.layout import layout_of
from kdgp_core.protocol.packet import DATAGRAM_BYTES, Packet
from kdgp_core.protocol.refusals import RefusedError
from kdgp_core.reading import NOT_HEARD

_BASIS_PACKET_BYTES = 60_000  # a single column outgrows a datagram anyway
_OVERHEAD_BYTES = 112  # header, lengths, padding and tag


def check_encoding(model: Model, encoding: str) -> None:
    """Refuse an encoding that cannot carry this model's columns."""
    if encoding == "basis" and model.learn:
        raise InputError(
            "encoding basis needs a fixed model, but this one is learnt; "
            f"set encoding to positions, or give {', '.join(model.learn)}"
        )


class Codec:
    """One encoding of H_r. Both carry x, y and the levels; `basis` adds Φ(x, y)."""

    def __init__(self, model: Model, encoding: str) -> None:
        check_encoding(model, encoding)
        self.layout = layout_of(len(model.names))
        self._model = model
        self._box = *model.box[0], *model.box[1]
        self._with_basis = encoding == "basis"
        self._own = self.layout.width // 8  # in float64, like the next
        self._width = self._own + (model.basis.size if self._with_basis else 0)
        self.packet_bytes = _BASIS_PACKET_BYTES if self._with_basis else DATAGRAM_BYTES

    def pack(self, step: int, held: Columns, wanted: int) -> list[Packet]:
        """Return one or more packets with the `wanted` columns. The last says what is known."""
        known = mask_to_bytes(held.known)
        room = (self.packet_bytes - _OVERHEAD_BYTES - len(known)) // (2 + 8 * self._width)
        sensors = members(wanted)
        packets = []
        for start in range(0, len(sensors) or 1, room):
            ids, voided = sensors[start : start + room], []
            if held.voided:
                voided = [sensor for sensor in ids if held.voided >> sensor & 1]
                ids = [sensor for sensor in ids if sensor not in voided]
            packed = b"".join(map(held.column, ids))
            if self._with_basis:
                rows = np.frombuffer(packed).reshape(-1, self._own)
                packed = np.hstack([rows, self._model.basis(rows[:, :2])]).tobytes()
            packets.append(Packet(step, array("H", ids), array("d", packed), array("H", voided)))
        packets[-1].known = known
        return packets

    def unpack(self, packet: Packet, held: Columns) -> list[tuple[int, bytes]]:
        """Return the packet's columns that `held` lacks, or refuse the whole packet."""
        ids = packet.ids.tolist()
        if packet.step > MAX_STEP:
            raise RefusedError("step")
        malformed = len(packet.columns) != len(ids) * self._width
        if malformed or max(packet.sender, *ids, *packet.voided, 0) >= MAX_SENSORS:
            raise RefusedError("shape")
        if not ids:
            return []
        if not self._with_basis:
            return self._checked(held.news(ids, packet.columns.tobytes()))
        rows = np.frombuffer(packet.columns).reshape(len(ids), -1)
        news = self._checked(held.news(ids, rows[:, : self._own].tobytes()))
        values = rows[:, self._own :]
        if news and not np.abs(values - self._model.basis(rows[:, :2])).max() <= self._slack:
            raise RefusedError("configuration" if np.isfinite(values).all() else "not_finite")
        return news

    def check(self, x: float, y: float, levels: Sequence[float]) -> None:
        """Refuse a reading that the estimator cannot take."""
        if len(levels) != self.layout.transmitters:
            raise RefusedError("shape")
        largest = self.layout.largest_level
        told = [abs(v) < largest or v == NOT_HEARD for v in levels if not math.isnan(v)]
        if not (told and all(told) and math.isfinite(x + y)):
            raise RefusedError("not_finite")
        centre_x, centre_y, half_x, half_y = self._box
        if abs(x - centre_x) > half_x or abs(y - centre_y) > half_y:
            raise RefusedError("outside")

    def _checked(self, columns: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        for _, column in columns:
            x, y, *levels = self.layout.unpack(column)
            self.check(x, y, levels)
            if self.layout.pack(x, y, levels) != column:
                raise RefusedError("not_finite")
        return columns

    @property
    def _slack(self) -> float:
        """How far another machine's sines may differ from ours."""
        return 1e-9 / math.sqrt(math.prod(self._model.basis.half_widths))
