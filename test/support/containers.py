"""Blank boards: containers on `Hosts`, with systemd, sshd and ROS 2, and without kdgp.

They share this computer's /usr, read-only. Their ROS 2 is this environment's wheels, in which
kdgp is only a link to the checkout, and that they do not see.
"""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
USER = "pi"

_SSHD = """
[Service]
RuntimeDirectory=sshd
ExecStart=/usr/sbin/sshd -D -e -f /etc/sshd_config
KillMode=process
"""
_SETUP = """
export PATH=/opt/wheels/bin:$PATH AMENT_PREFIX_PATH=/opt/wheels CMAKE_PREFIX_PATH=/opt/wheels
export CMAKE_TOOLCHAIN_FILE=/opt/toolchain.cmake
"""
# What else would start has no business in a container, or would touch this computer's kernel.
_TARGET = """
[Unit]
Wants=board-sshd.service systemd-journald.service
AllowIsolate=yes
"""
_BARE = "[Unit]\nDefaultDependencies=no\n"


def make_key(path):
    subprocess.run(["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", path], check=True)
    return Path(f"{path}.pub").read_text()


class Containers:
    def __init__(self, hosts, folder):
        self._hosts, self._folder = hosts, folder
        self._login = make_key(folder / "login")
        self._host_key = make_key(folder / "host")
        known = "".join(f"{address} {self._host_key}" for address in hosts.addresses)
        (folder / "known_hosts").write_text(known)
        (folder / "ssh_config").write_text(
            f"User {USER}\nIdentityFile {folder}/login\nIdentitiesOnly yes\nIdentityAgent none\n"
            f"UserKnownHostsFile {folder}/known_hosts\n"
        )
        # ssh takes its settings from the real home folder alone, unless it is told.
        self.ssh = [shutil.which("ssh"), "-F", str(folder / "ssh_config")]
        (folder / "bin").mkdir()
        (folder / "bin/ssh").write_text(f'#!/bin/sh\nexec {shlex.join(self.ssh)} "$@"\n')
        (folder / "bin/ssh").chmod(0o755)
        self.variables = {"PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}

    def root(self, host):
        return self._folder / f"board{host}"

    def write(self, host, name, text, mode=0o644):
        path = self.root(host) / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(mode)

    def run(self, host, *command):
        """Run a command there as root, from the last host."""
        words = [*self.ssh, "-oConnectTimeout=5", self._hosts.addresses[host], "sudo"]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
        return self._hosts.start(-1, [*words, shlex.join(command)], **pipes).communicate()[0]

    def boot(self, host):
        self._furnish(host)
        shared = ["/usr", "/etc/alternatives", sys.base_prefix, f"{sys.prefix}:/opt/wheels"]
        command = ["systemd-nspawn", "--quiet", "--boot", "--register=no", "--keep-unit"]
        command += [
            "--console=read-only",
            "--resolv-conf=off",
            "--timezone=off",
            "--link-journal=no",
        ]
        command += [f"--directory={self.root(host)}", f"--machine={self._hosts.names[host]}"]
        command += [f"--bind-ro={each}" for each in dict.fromkeys(shared)]
        groups = self._control_groups(host)
        enter = "".join(f"echo $$ > {shlex.quote(str(g / 'cgroup.procs'))}; " for g in groups)
        network = ["nsenter", f"--net=/run/netns/{self._hosts.names[host]}"]
        with (self._folder / f"console{host}.log").open("w") as log:
            child = subprocess.Popen(
                ["sh", "-ec", enter + 'exec "$@"', "sh", *network, *command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._hosts.enter_context(child)
        self._hosts.callback(child.terminate)
        deadline = time.monotonic() + 120
        while self.run(host, "echo", "up") != "up\n":
            assert child.poll() is None and time.monotonic() < deadline, Path(log.name).read_text()
            time.sleep(0.5)

    def _furnish(self, host):
        files = {
            "etc/os-release": Path("/etc/os-release").read_text(),
            "etc/machine-id": f"{host + 1:032x}\n",
            "etc/hosts": f"127.0.0.1 localhost {self._hosts.names[host]}\n",
            "etc/passwd": "root:*:0:0::/root:/bin/sh\nsshd:*:100:100::/:/bin/false\n"
            f"{USER}:*:1000:1000::/home/{USER}:/bin/bash\n",
            "etc/group": f"root:*:0:\ndialout:*:20:\n{USER}:*:1000:\n",
            "etc/pam.d/other": "".join(
                f"{kind} required pam_permit.so\n" for kind in ("auth", "account", "session")
            ),
            "etc/sshd_config": "HostKey /etc/host_key\nPasswordAuthentication no\n",
            "etc/systemd/system/board-sshd.service": _SSHD,
            "etc/systemd/system/default.target": _TARGET,
            "etc/systemd/system/sysinit.target": _BARE,
            f"home/{USER}/.ssh/authorized_keys": self._login,
            "opt/ros/jazzy/setup.bash": _SETUP,
            "opt/toolchain.cmake": "set(CMAKE_PROJECT_kdgp_msgs_INCLUDE /opt/wheels.cmake)\n",
            "opt/wheels.cmake": (ROOT / "tools" / "ros_wheels.cmake").read_text(),
        }
        for name, text in files.items():
            self.write(host, name, text)
        self.write(host, "etc/host_key", (self._folder / "host").read_text(), 0o600)
        rights = f"Defaults secure_path=/usr/sbin:/usr/bin\n{USER} ALL=(ALL) NOPASSWD: ALL\n"
        self.write(host, "etc/sudoers", rights, 0o440)
        root = self.root(host)
        # Left to systemd-nspawn, a /root that holds Python would be closed to the services.
        for name in "usr", "var/log", "var/tmp", "var/lib", sys.base_prefix.lstrip("/"):
            (root / name).mkdir(parents=True, exist_ok=True)
        for name in "bin", "sbin", "lib", "lib64":
            (root / name).symlink_to(f"usr/{name}")
        # Only the services of this test start, so those of /usr are masked.
        for wanted in Path("/lib/systemd/system").glob("*.wants/*"):
            if "journald" not in wanted.name:
                mask = root / "etc/systemd/system" / wanted.parent.name / wanted.name
                mask.parent.mkdir(exist_ok=True)
                mask.symlink_to("/dev/null")

    def _control_groups(self, host):
        """Return new groups below ours, as each systemd needs a tree of its own."""
        own = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().split())
        top = Path("/sys/fs/cgroup")
        trees = {top / "systemd": "name=systemd", top / "unified": "", top: ""}
        groups = [
            Path(f"{tree}{own[name]}", self._hosts.names[host])
            for tree, name in trees.items()
            if (tree / "cgroup.procs").exists()
        ]
        for group in groups:
            group.mkdir()
            self._hosts.callback(_remove_group, group)
        return groups


def _remove_group(group):
    for folder, _, _ in os.walk(group, topdown=False):
        with contextlib.suppress(OSError):
            Path(folder).rmdir()
