"""One process of a plan, in a form that `ros2 launch` and `kdgp swarm` can both start."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kdgp_core.config.param_file import format_parameters

# Many processes share few cores, and the matrices are small.
ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_MODULES = {
    "estimator": "kdgp_node.estimator",
    "rssi_driver": "kdgp_node.rssi.node",
    "explorer": "kdgp_node.explorer",
    "viewer": "kdgp_node.viewer.node",
    "field_sim": "field_sim.node",
    "gazebo_gate": "field_sim.gazebo_gate",
    "kinematic_sim": "field_sim.kinematic_node",
}


@dataclass(frozen=True)
class Process:
    """`parameters` maps a node's full name, or `EVERY_NODE`, to its values."""

    label: str  # unique in its plan
    executable: str
    parameters: Mapping[str, Mapping[str, Any]]
    namespace: str = ""
    arguments: tuple[str, ...] = ()
    remappings: Mapping[str, str] = field(default_factory=dict)

    @property
    def package(self) -> str:
        """The ROS package that holds the executable."""
        return _MODULES[self.executable].partition(".")[0]

    def write_parameters(self, folder: Path) -> Path:
        """Write the parameter file into `folder`, and return its path."""
        path = folder / f"{self.label}.yaml"
        path.write_text(format_parameters(self.parameters), encoding="utf-8")
        return path

    def command(self, parameter_file: Path) -> list[str]:
        """Return the command that starts it with this Python."""
        remappings = {**({"__ns": self.namespace} if self.namespace else {}), **self.remappings}
        rules = [word for old, new in remappings.items() for word in ("-r", f"{old}:={new}")]
        start = [sys.executable, "-m", _MODULES[self.executable], *self.arguments]
        return [*start, "--ros-args", "--params-file", str(parameter_file), *rules]
