"""A site's boards, each on its own host and started from what `kdgp deploy` wrote.

The last host is the operator's. The site file does not list it.
"""

import json
import re
import select
import shlex
import subprocess
import sys
import time
from pathlib import Path

import yaml

from kdgp_tools.site_files.boards import write_boards
from kdgp_tools.site_files.file import load_site

ATTENDANT = Path(__file__).with_name("attendant.py")


def start_command(board, unit):
    """Return a unit's command and variables, with `board` in place of the system's folders."""

    def moved(name):
        text = (board / name).read_text().replace("\\\n", "")
        text = text.replace("/run/credentials/kdgp.service/key", "/etc/kdgp/swarm.key")
        return re.sub("/etc/kdgp|/var/lib/kdgp", str(board), text)

    (board / "estimator.yaml").write_text(moved("estimator.yaml"))
    arguments = shlex.split(re.search("^ExecStart=.* python3 (.*)", moved(unit), re.MULTILINE)[1])
    variables = dict(line.split("=", 1) for line in shlex.split(moved("peers.env")))
    return [sys.executable, *arguments], variables


class Boards:
    def __init__(self, hosts, folder, sensors, **values):
        self.hosts, self.folder, self.site_file = hosts, folder, folder / "site.yaml"
        self.operator = len(hosts.names) - 1
        entries = [{"id": n, "address": hosts.addresses[n], **own} for n, own in enumerate(sensors)]
        self.site_file.write_text(yaml.safe_dump({"domain_id": 7, **values, "sensors": entries}))
        self.site = load_site(self.site_file)
        write_boards(self.site, folder / "boards")
        self.processes, self.states, self._attendant = {}, {}, None

    def switch_on(self, host, units=("kdgp.service", "kdgp-driver.service")):
        board = self.folder / "boards" / f"sensor_{host}"
        self.processes[host] = [self.hosts.start(host, *start_command(board, u)) for u in units]

    def pull_the_plug(self, *hosts):
        children = [child for host in hosts for child in self.processes.pop(host)]
        for child in children:
            child.kill()
        for child in children:
            child.wait()
        if self._attendant:  # its subscriptions would bring back the last words of the dead
            self._attendant.kill()
        self.states, self._attendant = {}, None

    def kdgp(self, command, *arguments):
        """Run a command on the operator's host, and return what it says."""
        words = [sys.executable, "-m", "kdgp_tools.cli", command, "--site", self.site_file]
        child = self.hosts.start(self.operator, [*words, *arguments], stdout=subprocess.PIPE)
        said = child.communicate(timeout=300)[0].decode()
        print(said)
        return said

    def tell(self, *order):
        """Give the attendant an order."""
        self._attend().stdin.write(json.dumps(order).encode() + b"\n")

    def until(self, condition, among=None):
        """Keep `states` current, until the condition holds and the boards have one each."""
        output, deadline = self._attend().stdout, time.monotonic() + 300
        while not (set(among or self.processes) <= self.states.keys() and condition()):
            brief = {host: {**s, "mean": 0, "variance": 0} for host, s in self.states.items()}
            assert time.monotonic() < deadline, brief
            assert all(child.poll() is None for each in self.processes.values() for child in each)
            if select.select([output], [], [], 0.2)[0]:
                sensor, news = json.loads(output.readline())
                self.states.setdefault(sensor, {}).update(news)

    def _attend(self):
        if not self._attendant:
            in_shell = ["sh", "-c", '. "$0" && exec "$@"', self.folder / "boards" / "operator.sh"]
            command = [*in_shell, sys.executable, ATTENDANT, len(self.site.sensors)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            self._attendant = self.hosts.start(self.operator, command, **pipes)
        return self._attendant
