"""Hosts in network namespaces of their own, on a bridge that leads nowhere else."""

import contextlib
import json
import os
import shutil
import subprocess
from unittest import SkipTest

from kdgp_tools.processes.process import ONE_BLAS_THREAD


def ip(*arguments, text=None):
    command = ["ip", *arguments]
    return subprocess.run(command, input=text, check=True, capture_output=True, text=True).stdout


class Hosts(contextlib.ExitStack):
    def __init__(self, count):
        super().__init__()
        self.names = [f"kdgp-{os.getpid()}-{host}" for host in range(count)]
        self.addresses = [f"10.77.0.{host + 1}" for host in range(count)]
        self.switch = f"kdgp-{os.getpid()}-switch"

    def build(self, multicast=False):
        if os.geteuid() != 0:
            raise SkipTest("network namespaces need root")
        if not (shutil.which("ip") and shutil.which("nft")):
            raise SkipTest("needs iproute2 and nftables")
        try:
            self._wire(multicast)
        except subprocess.CalledProcessError as error:
            raise SkipTest(f"cannot make network namespaces: {error.stderr.strip()}") from None

    def _wire(self, multicast):
        for name in [self.switch, *self.names]:
            ip("netns", "add", name)
            self.callback(ip, "netns", "delete", name)
        bridge = "bridge0", "up", "type", "bridge", "mcast_snooping", "0"
        ip("-n", self.switch, "link", "add", *bridge)
        for host, name in enumerate(self.names):
            port = f"port{host}"
            on_switch = [
                f"link add {port} type veth peer name eth0 netns {name}",
                f"link set {port} master bridge0 up",
            ]
            ip("-n", self.switch, "-batch", "-", text="\n".join(on_switch))
            ip("-n", name, "-batch", "-", text="link set eth0 up\nlink set lo up")
            self.set_address(host, self.addresses[host])
            self.carry_multicast(host, multicast)

    def carry_multicast(self, host, carried):
        """Have the switch pass multicast on to this host, or not."""
        setting = "type", "bridge_slave", "mcast_flood", "on" if carried else "off"
        ip("-n", self.switch, "link", "set", f"port{host}", *setting)

    def set_address(self, host, address):
        """Give the host this address alone, or with None leave it without."""
        ip("-n", self.names[host], "-4", "address", "flush", "dev", "eth0")
        if address:
            ip("-n", self.names[host], "address", "add", f"{address}/24", "dev", "eth0")

    def filter(self, host, loss_percent, blocked=(), spared=()):
        """Drop everything from the `blocked` hosts, and a share from all but the `spared`."""
        rules = [
            *(f"ip saddr {self.addresses[other]} accept" for other in spared),
            *(f"ip saddr {self.addresses[other]} drop" for other in blocked),
            f"iifname eth0 numgen random mod 100 < {loss_percent} counter drop",
        ]
        chain = f"chain input {{ type filter hook input priority 0; {'; '.join(rules)}; }}"
        self._nft(host, "-f", "-", text=f"flush ruleset\ntable ip faults {{ {chain}; }}\n")

    def packets_lost(self, host):
        return int(self._nft(host, "list", "ruleset").split("counter packets ")[1].split()[0])

    def sent(self):
        """Return the bytes and packets that each host has put on the wire, with all headers."""
        links = json.loads(ip("-n", self.switch, "-json", "-statistics", "link"))
        taken = {link["ifname"]: link["stats64"]["rx"] for link in links}
        ports = (taken[f"port{host}"] for host in range(len(self.names)))
        return [(port["bytes"], port["packets"]) for port in ports]

    def start(self, host, command, variables=None, **options):
        env = os.environ | ONE_BLAS_THREAD | (variables or {})
        words = ["ip", "netns", "exec", self.names[host], *map(str, command)]
        # Linux shares the processor among sessions, and these stand for separate computers.
        child = subprocess.Popen(words, env=env, start_new_session=True, **options)
        self.enter_context(child)
        self.callback(child.kill)
        return child

    def _nft(self, host, *arguments, text=None):
        return ip("netns", "exec", self.names[host], "nft", *arguments, text=text)
