"""Starts what gazebo.launch.py starts for Gazebo, with the relay in the bridge's place."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from kdgp_bringup.gazebo.arguments import load_simulation
from kdgp_bringup.gazebo.session import write_session
from kdgp_node.viewer.settings import View

RELAY = Path(__file__).resolve().parents[1] / "gazebo" / "relay.py"


class Gazebo:
    """Takes the launch file's arguments. `log` has all that its processes have said."""

    def __init__(self, probe, folder, **arguments):
        self._probe = probe
        self.folder = Path(tempfile.mkdtemp(dir=folder))  # its name is the partition
        self.log = self.folder / "log"
        self.swarm, world = load_simulation({name: str(v) for name, v in arguments.items()})
        self.session = write_session(self.swarm, world, View.window, self.folder)

    def start(self, command):
        with self.log.open("a") as out:
            environment = os.environ | self.session.environment
            child = subprocess.Popen(command, stdout=out, stderr=out, env=environment)
        self._probe.children.append(child)
        # Gazebo now and then hangs as it exits, and so does Fast DDS at either end of the bridge.
        self._probe.to_kill.append(child)
        return child

    @contextlib.contextmanager
    def running(self):
        """Start the server, the relay and the gate. Gazebo must not complain of anything."""
        gate, config = self.swarm.gate_process(), f"config_file:={self.session.bridge_file}"
        self.start(self.session.server)
        self.start([sys.executable, RELAY, "--ros-args", "-p", config])
        self.start(gate.command(gate.write_parameters(self.folder)))
        try:
            yield self
        except BaseException:
            print(self.log.read_text())
            raise
        assert "[Err]" not in self.log.read_text()
