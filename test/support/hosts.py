"""Hosts in network namespaces of their own, on a bridge that leads nowhere else."""

import contextlib
import os
import shutil
import subprocess

import pytest

from kdgp_tools.plan.process import ONE_BLAS_THREAD

# Fast DDS would use shared memory between processes of one machine, and bypass the network.
UDP_ONLY = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def ip(*arguments, text=None):
    command = ["ip", *arguments]
    return subprocess.run(command, input=text, check=True, capture_output=True, text=True).stdout


class Hosts(contextlib.ExitStack):
    def __init__(self, count):
        super().__init__()
        self.names = [f"kdgp-{os.getpid()}-{host}" for host in range(count)]
        self.addresses = [f"10.77.0.{host + 1}" for host in range(count)]

    def build(self):
        if os.geteuid() != 0:
            pytest.skip("network namespaces need root")
        if not (shutil.which("ip") and shutil.which("nft")):
            pytest.skip("needs iproute2 and nftables")
        try:
            self._wire()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces here: {error.stderr.strip()}")

    def _wire(self):
        switch = f"kdgp-{os.getpid()}-switch"
        for name in [switch, *self.names]:
            ip("netns", "add", name)
            self.callback(ip, "netns", "delete", name)
        ip("-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
        for host, (name, address) in enumerate(zip(self.names, self.addresses, strict=True)):
            port = f"port{host}"
            peer = "peer", "name", "eth0", "netns", name
            ip("-n", switch, "link", "add", port, "type", "veth", *peer)
            ip("-n", switch, "link", "set", port, "master", "bridge0", "up")
            ip("-n", name, "address", "add", f"{address}/24", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up", "multicast", "off")
            ip("-n", name, "link", "set", "lo", "up")

    def filter(self, host, loss_percent, blocked=()):
        """Drop all multicast, everything from the `blocked` hosts, and a share of the rest."""
        rules = [
            "ip daddr 224.0.0.0/4 drop",
            *(f"ip saddr {self.addresses[other]} drop" for other in blocked),
            f"iifname eth0 numgen random mod 100 < {loss_percent} counter drop",
        ]
        chain = f"chain input {{ type filter hook input priority 0; {'; '.join(rules)}; }}"
        self._nft(host, "-f", "-", text=f"flush ruleset\ntable ip faults {{ {chain}; }}\n")

    def packets_lost(self, host):
        return int(self._nft(host, "list", "ruleset").split("counter packets ")[1].split()[0])

    def start(self, host, command, peers=(), **options):
        static_peers = ";".join(self.addresses[peer] for peer in peers)
        env = os.environ | ONE_BLAS_THREAD | UDP_ONLY | {"ROS_STATIC_PEERS": static_peers}
        child = subprocess.Popen(
            ["ip", "netns", "exec", self.names[host], *command], env=env, **options
        )
        self.enter_context(child)
        self.callback(child.kill)
        return child

    def _nft(self, host, *arguments, text=None):
        return ip("netns", "exec", self.names[host], "nft", *arguments, text=text)
