"""Readings from a serial line, one per line of text."""

import os
import re
import time
from collections.abc import Iterator

import serial

from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.settings import Driver

_NUMBER = r"[-+]?\d+(?:\.\d+)?"
# Strict, because a board's start-up messages are full of numbers.
_USUAL_FORMS = re.compile(
    rf"""^({_NUMBER})\s*(?:dBm)?$|RSSI(?:[\s:="'(\[\])]|dBm|_dBm)*({_NUMBER})""", re.IGNORECASE
)
_LONGEST_LINE = 1024


def parse_line(line: str, pattern: str = "") -> float:
    """Return the reading in a line, by the one group of `pattern` or in a usual form."""
    found = re.search(pattern or _USUAL_FORMS, line.strip())
    try:
        return float(found[found.lastindex] if found and found.lastindex else "")
    except ValueError:
        message = f"no reading in the line {line!a:.60}; check baud_rate and line_pattern"
        raise NoReading("unreadable", message) from None


def read_port(settings: Driver) -> Iterator[Sample | NoReading | None]:
    """Open the port and yield each line's outcome until it fails. None comes while it is quiet."""
    name = settings.serial_port
    try:
        with serial.Serial(name, settings.baud_rate, timeout=0.2, exclusive=True) as port:
            yield from _outcomes(port, settings.line_pattern)
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error)
        yield NoReading("device", f"cannot read {name}: {cause}; is it plugged in and free?")


def _outcomes(port: serial.Serial, pattern: str) -> Iterator[Sample | NoReading | None]:
    pending = b""
    whole = False  # the tail of a line can look like a reading, so wait for the start of one
    while True:
        *lines, pending = re.split(rb"[\r\n]", pending + port.read(port.in_waiting or 1))
        for line in lines:
            if whole and line.strip():
                try:
                    value = parse_line(line.decode(errors="replace"), pattern)
                except NoReading as drop:
                    yield drop
                else:
                    yield Sample(value, time.monotonic())
            whole = True
        if len(pending) > _LONGEST_LINE:
            yield NoReading("unreadable", "the device sends no line ends; check baud_rate")
            pending, whole = b"", False
        yield None
