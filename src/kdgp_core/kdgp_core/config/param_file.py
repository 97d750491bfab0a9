"""Writes ROS 2 parameter files."""

import json
from collections.abc import Mapping
from typing import Any

EVERY_NODE = "/**"


def format_parameters(nodes: Mapping[str, Mapping[str, Any]]) -> str:
    """Return the file that gives each node name, or `EVERY_NODE`, its parameters.

    Values are spelled as JSON, so text such as `y` or `12:34` stays text. Empty lists are left
    out, because ROS cannot tell their type.
    """
    lines = []
    for node, values in nodes.items():
        lines += [f"{node}:", "  ros__parameters:"]
        lines += [
            f"    {name}: {json.dumps(value, ensure_ascii=False)}"
            for name, value in values.items()
            if value not in ([], ())
        ]
    return "\n".join(lines) + "\n"
