"""Map a log as it would be with a transmitter added or removed, or find where one should go."""

import argparse
import math
from typing import Any

from kdgp_tools.commands import map as map_command


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--add", metavar="X,Y", type=_position, help="one more transmitter there", **repeated)
    add("--remove", metavar="NAME", help="without this transmitter", **repeated)
    add("--suggest", metavar="N", type=int, default=0, help="add N where they leave least dead")
    add("--candidates", metavar="FILE", default="", help="a table of x,y to suggest from")
    map_command.configure(parser)


def run(arguments: argparse.Namespace) -> int:
    """Write the changed site's results, and say how much is dead before and after."""
    import numpy as np

    from kdgp_core.errors import InputError
    from kdgp_tools.mapping.changes import Changes

    if not (arguments.add or arguments.remove or arguments.suggest):
        raise InputError("nothing is to change; give --add X,Y, --remove NAME or --suggest N")
    added = np.reshape(arguments.add, (-1, 2))
    changes = Changes(added, arguments.remove, arguments.suggest, arguments.candidates)
    return map_command.run(arguments, changes)


def _position(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not abs(x) + abs(y) < 1e9:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is no position; give X,Y such as 12.5,4")
    return x, y
