"""Runs Python in a real Linux kernel with simulated radios: `boot.py -m pytest test/radio`.

The guest has no network card. It sees this checkout, this Python and /usr, all read-only.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(sys.prefix, "radio")
RADIOS = 10
PACKAGES = {
    "qemu-system-x86": "/usr/bin/qemu-system-x86_64",
    "busybox-static": "/usr/share/doc/busybox-static",
    "hostapd": "/usr/sbin/hostapd",
    "wpasupplicant": "/usr/sbin/wpa_supplicant",
    "iw": "/usr/sbin/iw",
    "iproute2": "/bin/ip",
    "iputils-ping": "/bin/ping",
    "kmod": "/sbin/depmod",
    "rfkill": "/usr/sbin/rfkill",
    "wireless-regdb": "/lib/firmware/regulatory.db",
}
MODULES = {"virtio_pci": "", "9pnet_virtio": "", "9p": "", "mac80211_hwsim": f"radios={RADIOS}"}
# The guest's clock counts its instructions, at 2 ns each, so a busy host does not hurry it.
MACHINE = "-accel tcg -icount shift=1 -cpu Nehalem -smp 1 -m 2G -nic none -nodefaults -no-reboot"
IMPORTS = "kdgp_msgs.msg, kdgp_node.estimator, kdgp_node.rssi.node, psutil, rclpy.experimental"
TIMEOUT = 1800


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def kernel():
    """Return Debian's kernel, unpacked and not installed."""
    folder = CACHE / "kernel"
    if not folder.exists():
        needs = output("apt-cache", "depends", "linux-image-amd64", text=True)
        if not (package := re.search(r"Depends: (linux-image-\S+)", needs)):
            sys.exit("error: apt knows no linux-image-amd64; use Debian, and run apt-get update")
        CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            tree = Path(scratch, "tree")
            output("apt-get", "-qq", "download", package[1], cwd=scratch)
            output("dpkg-deb", "-x", *Path(scratch).glob("*.deb"), tree)
            if not (tree / "lib").exists():
                (tree / "lib").symlink_to("usr/lib")
            (version,) = (tree / "lib/modules").iterdir()
            output("/sbin/depmod", "-b", tree, version.name)
            tree.rename(folder)
    return folder


def write_initramfs(path, files):
    tree = path.with_suffix(".tree")
    for folder in "usr/lib/firmware", "var":
        (tree / folder).mkdir(parents=True)
    for name in "bin", "sbin", "lib", "lib64":
        (tree / name).symlink_to(f"usr/{name}")
    shutil.copy("/bin/busybox", tree)
    shutil.copy(Path(__file__).with_name("init.sh"), tree / "init")
    for name in "regulatory.db", "regulatory.db.p7s":
        shutil.copy(f"/lib/firmware/{name}", tree / "lib/firmware")
    (version,) = (kernel() / "lib/modules").iterdir()
    show = "/sbin/modprobe", "-d", kernel(), "-S", version.name, "--show-depends", "-a", *MODULES
    modules = dict.fromkeys(re.findall(r"insmod (.*\.ko\S*)", output(*show, text=True)))
    names = [Path(shutil.copy(module, tree)).name for module in modules]
    listed = "".join(f"{name} {MODULES.get(name.partition('.')[0], '')}\n" for name in names)
    for name, text in (files | {"modules": listed}).items():
        (tree / name).write_text(text)
    members = "\n".join(str(each.relative_to(tree)) for each in sorted(tree.rglob("*")))
    archive = output("/bin/busybox", "cpio", "-oH", "newc", cwd=tree, input=members.encode())
    path.write_bytes(archive)


def compile_ahead(variables):
    """Compiling under emulation takes minutes."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    for arguments in (
        ["-m", "pytest", "--collect-only", Path(__file__).parent],
        ["-c", f"import {IMPORTS}; kdgp_msgs.msg.Scan.__class__.__import_type_support__()"],
    ):
        output(sys.executable, *arguments, env=environment | variables, cwd=ROOT)


def main(arguments):
    if missing := [name for name, path in PACKAGES.items() if not Path(path).exists()]:
        sys.exit(f"error: the radio tests need more packages; apt-get install {' '.join(missing)}")
    variables = {"PYTHONPYCACHEPREFIX": str(CACHE / "pycache")}
    compile_ahead(variables)
    variables |= {
        "PATH": f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin",
        "HOME": "/tmp",
        "KDGP_RADIOS": str(RADIOS),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTHONDONTWRITEBYTECODE": "1",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    }
    words = ["/usr/bin/env", *map("=".join, variables.items()), sys.executable, *arguments]
    folders = {Path("/usr"), ROOT, Path(sys.prefix), Path(sys.base_prefix)}
    shares = dict(enumerate(sorted(f for f in folders if not folders & set(f.parents))))
    with tempfile.TemporaryDirectory() as scratch:
        initramfs, status = Path(scratch, "initramfs"), Path(scratch, "status")
        files = {
            "shares": "".join(f"share{tag} {folder}\n" for tag, folder in shares.items()),
            "command": f"cd {shlex.quote(str(ROOT))} && {shlex.join(words)} 2>&1 | cat\n",
        }
        files["command"] = "set -o pipefail\n" + files["command"]
        write_initramfs(initramfs, files)
        command = ["qemu-system-x86_64", *MACHINE.split(), "-display", "none"]
        command += ["-kernel", *(kernel() / "boot").glob("vmlinuz*"), "-initrd", initramfs]
        command += ["-append", "console=ttyS0 quiet loglevel=2 panic=-1 mitigations=off"]
        command += ["-serial", "stdio", "-serial", f"file:{status}"]
        for tag, folder in shares.items():
            path = str(folder).replace(",", ",,")
            access = "security_model=none,readonly=on,multidevs=remap"
            command += ["-virtfs", f"local,path={path},mount_tag=share{tag},{access}"]
        try:
            subprocess.run(command, check=True, stdin=subprocess.DEVNULL, timeout=TIMEOUT)
        except subprocess.TimeoutExpired:
            sys.exit(f"error: the guest did not finish in {TIMEOUT} s; see above")
        if not status.read_text().strip():
            sys.exit("error: the guest stopped before its command ended; see above")
        return int(status.read_text())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
