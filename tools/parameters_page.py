"""Prints docs/parameters.md from the parameters' definitions."""

import json

from field_sim.kinematic import Stage
from field_sim.world import Playback, World
from kdgp_core.config.params import Spec, specs
from kdgp_core.exploration.steering import Steering
from kdgp_core.model import Model
from kdgp_core.settings import Display, Faults, Identity, Protocol, Storage
from kdgp_node.rssi.settings import Driver
from kdgp_node.viewer.settings import View
from kdgp_tools.processes.topology import Topology
from kdgp_tools.site_files.description import Board, Deployment
from kdgp_tools.site_files.transmitters import SiteTransmitter

INTRODUCTION = """\
# Parameters

<!-- Generated: python tools/parameters_page.py > docs/parameters.md -->

A name means the same in a scenario file, after `--set`, in a site file and on a ROS node. Values
are read as people type them: `50` does for a number with decimals, `on` for true, and `1 2 3` for
a list, which this page writes in brackets. An unknown name or a value out of range is an error, and
so is a position past ±1e9 or a level past ±1e12. Nodes read their parameters once, at the start,
unless the description says writable.

A parameter file is YAML of up to 1 MB, flat or in ROS's `/**: ros__parameters:` form. With
`--params-file`, ROS reads it itself, and wants UTF-8 in the second form.

All sensors of a swarm must have the same model, `encoding`, `history` and `outlier_gate`.
"""

USERS = {
    Model: "scenarios, site files, `estimator`, `field_sim` and `viewer`",
    Protocol: "scenarios, site files and `estimator`",
    Display: "scenarios, site files, `estimator`, `rssi_driver`, `field_sim` and `viewer`",
    Identity: "`estimator`",
    Storage: "`estimator`",
    Faults: "`estimator`",
    World: "scenarios and `field_sim`",
    Topology: "scenarios",
    Playback: "`field_sim`",
    Driver: "site files and `rssi_driver`",
    Deployment: "site files",
    Board: "each sensor of a site file",
    SiteTransmitter: "each transmitter of a site file",
    View: "`viewer`",
    Steering: "`explorer`",
    Stage: "`kinematic_sim` and `gazebo_gate`",
}


def row(spec: Spec) -> str:
    kind = f"[{spec.kind.__name__}]" if spec.is_list else spec.kind.__name__
    is_any = (spec.low or 0) <= -1e9
    values = f"{kind}: {spec.allowed}" if spec.allowed and not is_any else kind
    cells = f"`{spec.name}`", f"`{json.dumps(spec.default)}`", values, spec.description
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def page() -> str:
    lines = [INTRODUCTION]
    for group, users in USERS.items():
        lines += [f"## {group.__name__}\n", f"For {users}.\n"]
        lines += ["| name | default | values | meaning |", "| --- " * 4 + "|"]
        lines += [*map(row, specs(group)), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
