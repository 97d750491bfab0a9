"""Readings from a serial receiver, one per line of text."""

import math
import os
import re
import termios
import time
from collections.abc import Iterator

import serial

from kdgp_core.reading import NOT_HEARD
from kdgp_node.rssi.sample import NoReading, Sample, SampleOrDrop
from kdgp_node.rssi.serial_text import Reception, parse_line, says_idle
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.transmitters import Transmitter

_LONGEST_LINE = 4096  # a line of CSI_DATA holds hundreds of numbers
_MIXED_SECONDS = 60.0


class Receiver:
    """Turns lines into samples.

    An open port proves nothing, and nor does a line that is not understood. The receiver has
    shown that it works when it reports a packet from any sender, or says that none came.
    """

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._last_sender = ""
        self._mixed_until = -math.inf

    def take(self, line: str, now: float) -> list[SampleOrDrop]:
        """Return what the line says of each transmitter."""
        settings = self._settings
        try:
            packet = parse_line(line, settings.line_pattern)
            own = self._transmitters_of(packet, now)
        except NoReading as drop:
            if not says_idle(line, settings.idle_pattern) or drop.reason != "unreadable":
                return [drop]
            packet, own = Reception(settings.valid_range[0]), []
        outcomes: list[SampleOrDrop] = [Sample(packet.level, now, place) for place in own]
        if settings.valid_range[0] <= packet.level <= settings.valid_range[1]:
            outcomes += [
                Sample(NOT_HEARD, now, place)
                for place, each in settings.wanted.items()
                if place not in own and self._would_hear(each, packet.sender)
            ]
        return outcomes or [NoReading("absent", f"no transmitter is heard in {line!a:.60}")]

    def _transmitters_of(self, packet: Reception, now: float) -> list[int]:
        wanted, sender = self._settings.wanted, packet.sender
        (place, only), *others = wanted.items()
        if others and not sender:
            message = "the lines name no sender; name this radio's one transmitter in listens_for"
            raise NoReading("unreadable", message)
        if others or (sender and (only.sender or (only.bssid and ":" in sender))):
            return [place for place, each in wanted.items() if each.has_address(sender)]
        if sender and self._last_sender not in ("", sender):
            self._mixed_until = now + _MIXED_SECONDS
        self._last_sender = sender or self._last_sender
        if now < self._mixed_until:
            raise NoReading("absent", f"{sender:.20} is one of several senders; set sender to one")
        return [place]

    def _would_hear(self, transmitter: Transmitter, other_sender: str) -> bool:
        """Tell whether a receiver that hears `other_sender` is tuned to this transmitter too."""
        if self._settings.listens_for or len(self._settings.wanted) == 1:
            return True
        # A Wi-Fi sniffer names senders by address and a LoRa module by number.
        kinds = {":" in each for each in transmitter.sender}
        return (":" in other_sender) in kinds if other_sender else bool(kinds)


def read_port(settings: Driver) -> Iterator[list[SampleOrDrop]]:
    """Open the port and yield what it gives until it fails. An empty list means a quiet moment."""
    name, receiver = settings.serial_port, Receiver(settings)
    try:
        with serial.Serial(name, settings.baud_rate, timeout=0.2, exclusive=True) as port:
            yield from _outcomes(port, receiver)
    except (OSError, ValueError, termios.error) as error:
        number = error.args[0] if error.args else None
        cause = os.strerror(number) if isinstance(number, int) else str(error)
        yield [NoReading("device", f"cannot read {name}: {cause}; is it plugged in and free?")]


def _outcomes(port: serial.Serial, receiver: Receiver) -> Iterator[list[SampleOrDrop]]:
    pending = b""
    whole = False  # the tail of a line can look like a reading, so wait for the start of one
    while True:
        *lines, pending = re.split(rb"[\r\n]", pending + port.read(port.in_waiting or 1))
        for line in lines:
            if whole and line.strip():
                yield receiver.take(line.decode(errors="replace"), time.monotonic())
            whole = True
        if len(pending) > _LONGEST_LINE:
            yield [NoReading("unreadable", "the device sends no line ends; check baud_rate")]
            pending, whole = b"", False
        yield []
