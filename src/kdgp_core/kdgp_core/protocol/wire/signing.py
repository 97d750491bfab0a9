"""Protects packets: against damage always, and with a shared key against forgery and replay."""

import hmac
import json
import zlib
from typing import Any

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.protocol.wire.masks import mask_from_bytes
from kdgp_core.protocol.wire.packet import TAG_BYTES, Packet
from kdgp_core.protocol.wire.refusals import RefusedError
from kdgp_core.settings import Protocol

# A fingerprint's top bits name the release's protocol. Those of the first are arbitrary.
_RELEASE, _SETTINGS_BITS = 0xD63, 20
_KEY_BYTES = range(16, 4097)
_REORDER_WINDOW = 256
_ECHOES_KEPT = 256
_ECHOES_SENT = 12


def shared_settings(model: Model, protocol: Protocol) -> dict[str, Any]:
    """Return the settings that decide what map a set of readings gives."""
    given = {name: value for name, value in model.as_dict().items() if name not in model.learn}
    return given | {"history": protocol.history, "outlier_gate": protocol.outlier_gate}


def is_other_release(fingerprint: int) -> bool:
    """Tell whether the sensor with this fingerprint speaks another release's protocol."""
    return fingerprint >> _SETTINGS_BITS != _RELEASE


def read_key(path: str) -> bytes:
    """Read a shared key. White space around it does not count, so editors cannot change it."""
    fix = "make one with `openssl rand -hex 32`"
    try:
        with user_path(path).open("rb") as file:
            key = file.read(_KEY_BYTES.stop).removeprefix(b"\xef\xbb\xbf").strip()
    except OSError as error:
        raise InputError(f"cannot read key_file {path}: {error.strerror}; {fix}") from None
    if len(key) not in _KEY_BYTES:
        raise InputError(f"key_file {path} must hold 16 to 4096 bytes; {fix}")
    return key


class Signer:
    """Stamps one sensor's packets, and opens its neighbours'.

    With a key, a neighbour's run is trusted once it has echoed our random boot number, which
    no recording can do. From then on each of its sequence numbers is accepted once.
    """

    def __init__(
        self, model: Model, protocol: Protocol, sensor: int, boot: int, key: bytes | None
    ) -> None:
        shared = shared_settings(model, protocol) | {"encoding": protocol.encoding}
        # An automatic basis and the same one spelt out are the same.
        shared |= {"margin": model.box[1], "basis_size": model.uses_filter and model.basis.size}
        settings = zlib.crc32(json.dumps(shared, sort_keys=True).encode())
        self.fingerprint = _RELEASE << _SETTINGS_BITS | settings % (1 << _SETTINGS_BITS)
        self.sensor = sensor
        self._boot = boot
        self._key = key
        self._sequence = 0
        self._to_echo: dict[int, None] = {}
        self._runs: dict[int, tuple[int, int]] = {}  # by boot: newest sequence, bits of seen ones

    def close(self, packet: Packet) -> None:
        """Fill in who sends the packet, and its tag."""
        self._sequence += 1
        packet.sender, packet.boot, packet.sequence = self.sensor, self._boot, self._sequence
        packet.fingerprint = self.fingerprint
        packet.tag = self.tag(packet.content())

    def open(self, packet: Packet, most_bytes: int) -> None:
        """Refuse a packet unless it is whole, genuine and meant for this swarm."""
        content = packet.content()
        if len(content) > most_bytes:
            raise RefusedError("oversized")
        if not hmac.compare_digest(packet.tag, self.tag(content)):
            keyed = self._key or len(packet.tag) == TAG_BYTES
            raise RefusedError("unauthenticated" if keyed else "corrupt")
        if packet.fingerprint != self.fingerprint:
            raise RefusedError(
                "release" if is_other_release(packet.fingerprint) else "configuration"
            )

    def check_sender(self, packet: Packet) -> None:
        """Refuse a packet in our own name and, with a key, one that is not fresh."""
        if packet.sender == self.sensor:
            raise RefusedError("replay" if packet.boot == self._boot else "duplicate_id")
        if self._key:
            self._check_fresh(packet)

    def echoes(self) -> list[int]:
        """Return boot numbers to echo, longest waiting first."""
        boots = list(self._to_echo)[:_ECHOES_SENT]
        for boot in boots:
            del self._to_echo[boot]
        return boots

    def tag(self, content: bytes) -> bytes:
        """Return the tag for a packet's content."""
        if self._key:
            return hmac.digest(self._key, content, "sha256")[:TAG_BYTES]
        return zlib.crc32(content).to_bytes(4, "little")

    def _check_fresh(self, packet: Packet) -> None:
        summary = packet.summary
        doubts_us = summary and not mask_from_bytes(summary.hears) >> self.sensor & 1
        if (doubts_us or packet.boot not in self._runs) and len(self._to_echo) < _ECHOES_KEPT:
            self._to_echo[packet.boot] = None
        all_seen = (1 << _REORDER_WINDOW) - 1
        if packet.boot not in self._runs:
            if not (summary and self._boot in summary.echoes):
                raise RefusedError("unproven")
            self._runs[packet.boot] = packet.sequence, all_seen
            return
        newest, seen = self._runs[packet.boot]
        age = newest - packet.sequence
        if age < 0:
            seen = seen << min(-age, _REORDER_WINDOW) & all_seen
            self._runs[packet.boot] = packet.sequence, seen | 1
        elif age >= _REORDER_WINDOW or seen >> age & 1:
            raise RefusedError("replay")
        else:
            self._runs[packet.boot] = newest, seen | 1 << age
