"""Names the topic of each transmitter's map."""

import re
import unicodedata
from collections.abc import Sequence

_LONGEST = 64


def transmitter_topics(parent: str, names: Sequence[str]) -> list[str]:
    """Return a valid and distinct topic for each name. A name that ROS accepts stays as it is.

    >>> transmitter_topics("map", ["AP1", "Café 5G", "2.4 GHz", "Cafe_5G"])
    ['map/AP1', 'map/Cafe_5G_2', 'map/tx_2_4_GHz', 'map/Cafe_5G']
    """
    tokens = {name: name for name in names if _token(name) == name}
    for name in names:
        token, number = _token(name), 1
        while name not in tokens:
            if token not in tokens.values():
                tokens[name] = token
            number += 1
            token = f"{_token(name)}_{number}"
    return [f"{parent}/{tokens[name]}" for name in names]


def _token(name: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    token = re.sub("[^A-Za-z0-9]+", "_", letters)[:_LONGEST].strip("_")
    return token if token[:1].isalpha() else f"tx_{token}".rstrip("_")
