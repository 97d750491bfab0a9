"""Reads the lines that radios' firmware prints."""

import contextlib
import math
import re
from typing import NamedTuple

from kdgp_node.rssi.sample import NoReading
from kdgp_node.rssi.transmitters import plain_id

_LEVEL = r"(?P<level>[-+]?\d+(?:\.\d+)?)"
# Strict, because a board's start-up messages are full of numbers. Forms that carry a packet's
# content come first, since that can hold anything.
_USUAL_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        # A number or a role comes before the address, depending on the firmware.
        rf"^CSI_DATA,\w+,(?P<sender>(?:[0-9a-f]{{2}}:){{5}}[0-9a-f]{{2}}),{_LEVEL},",
        rf"^\+RCV=(?P<sender>\d+),\d+,.*,{_LEVEL},[-+]?[\d.]+$",
        rf"^\+EVT:RXP2P:{_LEVEL}:",
        rf"^{_LEVEL}\s*(?:dBm)?$",
        rf"""RSSI(?:[\s:="'(\[\])]|_?dBm|_?Value)*{_LEVEL}""",
    )
]
_MODEM_QUALITY = re.compile(r"^\+CSQ:\s*(\d{1,3})\s*,", re.IGNORECASE)
_IDLE = re.compile(r"(rx|receive)[ _]?time[ _]?out", re.IGNORECASE)


class Reception(NamedTuple):
    """A level, and who sent it. That is empty if the line does not say."""

    level: float
    sender: str = ""


def parse_line(line: str, pattern: str = "") -> Reception:
    """Return the reading in a line, by `pattern` or in a usual form."""
    line = line.strip()
    if not pattern and (quality := _MODEM_QUALITY.match(line)):
        if int(quality[1]) > 31:
            raise NoReading("absent", "the modem does not know its signal level")
        return Reception(-113.0 + 2 * int(quality[1]))
    for form in [re.compile(pattern)] if pattern else _USUAL_FORMS:
        if found := form.search(line):
            level = found[2 if form.groupindex.get("sender") == 1 else 1]
            with contextlib.suppress(TypeError, ValueError):
                if math.isfinite(float(level)):  # or a fault could pass for silence
                    return Reception(float(level), plain_id(found.groupdict().get("sender") or ""))
    message = f"no reading in the line {line!a:.60}; check baud_rate and line_pattern"
    raise NoReading("unreadable", message)


def says_idle(line: str, pattern: str = "") -> bool:
    """Tell whether the receiver reports, in this line, that it listened and nothing came."""
    return bool(re.search(pattern or _IDLE, line.strip()))
