"""Conversion between `Scan` and levels. It is apart so that the driver loads no estimator."""

import math
from array import array
from collections.abc import Sequence

from kdgp_msgs import msg

from kdgp_core.reading import NOT_HEARD, NOT_LISTENED, Levels


def scan_to_message(names: Sequence[str], levels: Sequence[float]) -> msg.Scan:
    """Wrap one level for each name. The caller sets the header, the step and the position."""
    heard = {name: level for name, level in zip(names, levels, strict=True) if math.isfinite(level)}
    silent = [name for name, level in zip(names, levels, strict=True) if level == NOT_HEARD]
    return msg.Scan(heard=list(heard), levels=array("d", heard.values()), silent=silent)


def levels_from_scan(message: msg.Scan, names: Sequence[str]) -> Levels:
    """Return the levels of these transmitters. Others in the scan are passed over."""
    found = dict.fromkeys(message.silent, NOT_HEARD)
    if len(message.heard) == len(message.levels):
        # An infinite level is a fault, and must not pass for silence.
        pairs = zip(message.heard, message.levels, strict=True)
        found |= {name: level if math.isfinite(level) else NOT_LISTENED for name, level in pairs}
    if len(names) == 1:
        return found.get(names[0], found.get("", NOT_LISTENED))
    return tuple(found.get(name, NOT_LISTENED) for name in names)
